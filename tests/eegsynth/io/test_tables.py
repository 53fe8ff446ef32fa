"""However a table and its events are laid out, the same samples and trials come back."""

import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegsynth.io.description import describe
from eegsynth.io.loaded_file import Hints
from eegsynth.io.recordings import read_recordings
from hardware._common.errors import InputError, TwinWarning

SITES = ("C3", "Cz", "C4", "Pz", "Fz")
HANDS = {"left_hand": "1", "right_hand": "2"}
N_SAMPLES = 900


def noise_uv(n_channels=3, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_channels, N_SAMPLES)).round(2)


def cues(recording):
    return [(round(e.onset_s * recording.sfreq), e.label) for e in recording.events if e.label in HANDS]


@st.composite
def writers(draw):
    """Give a function that saves rows as some program would."""
    delimiter, mark = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]))
    form = draw(st.sampled_from(["{}", '"{}"', " {}"]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\n\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    title = draw(st.sampled_from([[], ["Session A"], ["# exported by hand", ""]]))

    def write(path, rows):
        cells = ([str(cell).replace(".", mark) for cell in row] for row in rows)
        lines = [delimiter.join(map(form.format, row)) for row in cells]
        path.write_bytes(ending.join([*title, *lines, ""]).encode(encoding))

    return write


@settings(max_examples=80, derandomize=True, database=None, deadline=None)
@given(data=st.data(), write_table=writers(), write_events=writers())
def test_any_layout_gives_back_its_samples_and_trials(tmp_path_factory, data, write_table, write_events):
    def choose(label, *options):
        return data.draw(st.sampled_from(options), label)

    folder, rows = tmp_path_factory.mktemp("table"), np.arange(N_SAMPLES)
    sfreq, sites = choose("rate", 100, 125, 128), SITES[: choose("channels", 3, 4, 5)]
    eeg_uv = noise_uv(len(sites), choose("seed", *range(9))) + choose("offset", 0, 4200)
    onsets = [at + choose("delay", *range(40)) for at in (30, 250, 470, 690)]
    trials = dict(zip(onsets, choose("codes", (1, 2, 1, 2), (2, 1, 1, 2), (2, 1, 2, 1)), strict=True))
    header = choose("header", "sites", "numbered channels", "numbers", "none", "Emotiv")
    place = choose("events", "column", "BIDS", "Mentalab")
    clock = choose("clock", "time", "Zeit", *([None] if place != "Mentalab" else []))
    start_s = choose("start", 0, 6430.5)

    names = [f"Kanal{at}" for at in range(len(sites))] if header == "numbered channels" else sites
    columns = dict(zip(names, eeg_uv.round(2), strict=True))
    if clock:
        columns = {clock if header != "Emotiv" else "COUNTER": (start_s + rows / sfreq).round(4)} | columns
    if header == "Emotiv" and clock:
        columns["COUNTER"] = rows % sfreq
        place = "column" if place == "Mentalab" else place
    if place == "column":
        columns["Marker"] = np.array([trials.get(row, 0) for row in rows])
    head = list(range(len(columns))) if header == "numbers" else list(columns)
    body = list(zip(*(values.tolist() for values in columns.values()), strict=True))
    copies = choose("copies", 1, 2)
    body = [row for row in body for _ in range(copies)]
    if header == "Emotiv":
        head = ["title:a", f"sampling:{sfreq}", f"labels:{' '.join(columns)}", "units:emotiv"]
    elif (index := choose("index", None, "", "Count", "Nr")) is not None:
        head, body = [index, *head], [(at, *row) for at, row in enumerate(body)]
    path = folder / ("a_ExG.csv" if place == "Mentalab" else "a.csv")
    write_table(path, body if header == "none" else [head, *body])

    if place == "BIDS":
        listed = [("onset", "duration", "value"), *((at / sfreq, 0, code) for at, code in trials.items())]
    else:
        listed = [("TimeStamp", "Code"), *((start_s + at / sfreq, code) for at, code in trials.items())]
    if place != "column":
        order = choose("order", 1, -1)
        beside = "a_events.tsv" if place == "BIDS" else "a_Marker.csv"
        write_events(folder / beside, [row[::order] for row in listed])

    tasks = dict(enumerate(HANDS, start=1))
    with warnings.catch_warnings(record=True, action="always") as said:
        events = {tasks[code]: code for code in trials.values()}
        [recording] = read_recordings([path], events=events, sfreq=sfreq, channels=sites)
    assert (recording.channels, recording.sfreq) == (sites, sfreq)
    np.testing.assert_allclose(recording.samples * 1e6, eeg_uv, atol=1e-6)
    assert cues(recording) == [(at, tasks[code]) for at, code in trials.items()]
    assert ["each row twice" in str(one.message) for one in said] == [True] * (copies - 1)


def cyton():
    table = np.zeros((N_SAMPLES, 24))
    table[:, 0], table[:, 1:9] = np.arange(N_SAMPLES) % 256, noise_uv(8).T
    table[:, 9:12], table[:, 22] = noise_uv(3, 1).T / 100, 1.7e9 + np.arange(N_SAMPLES) / 250
    table[[100, 500], 23] = 1, 2
    return table


def assert_is_the_cyton(path):
    [recording] = read_recordings([path], events=HANDS)
    assert (recording.sfreq, cues(recording)) == (250, [(100, "left_hand"), (500, "right_hand")])
    np.testing.assert_allclose(recording.samples, noise_uv(8) * 1e-6)


@pytest.mark.parametrize(
    "options",
    [{}, {"index": False}, {"index_label": "Nr"}, {"index": False, "header": False, "lineterminator": ",\n"}],
)
def test_brainflow_is_known_under_the_header_and_index_of_pandas(tmp_path, options):
    pd.DataFrame(cyton()).to_csv(tmp_path / "a.csv", **options)
    assert_is_the_cyton(tmp_path)


@pytest.mark.parametrize(
    "names",
    [
        {22: "timestamp", 23: "marker"},
        {0: "packet", 5: "?"},
        dict(enumerate((*SITES, "O1", "O2", "Oz"), 1)),
        "V{}",
    ],
)
def test_brainflow_is_known_where_its_columns_were_renamed_or_added_to(tmp_path, names):
    table = pd.DataFrame(np.c_[cyton(), noise_uv(1, 2).T])
    table = table.rename(columns=names if isinstance(names, dict) else lambda at: names.format(at + 1))
    table.to_csv(tmp_path / "a.csv")
    assert_is_the_cyton(tmp_path)


def unicorn():
    """EEG, accelerometer, gyroscope, battery, counter and validation flag, as in the vendor's unicorn.h."""
    ones = np.ones(N_SAMPLES)
    return np.c_[noise_uv(8).T, noise_uv(3, 1).T / 500, noise_uv(3, 2).T, 80 * ones, ones.cumsum(), ones]


@pytest.mark.parametrize("form", ["bare", "numbered", "V", "npy"])
@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (unicorn(), range(8)),
        (np.delete(unicorn(), [8, 9, 10], axis=1), range(8)),
        (cyton()[:, ::-1], range(22, 14, -1)),
        (cyton()[:, :-1], range(1, 9)),
        (np.delete(cyton(), 22, axis=1), range(1, 9)),
    ],
    ids=["Unicorn", "Unicorn without accelerometer", "reversed", "no marker", "no timestamp"],
)
def test_unnamed_columns_with_sensors_are_refused_until_the_eeg_is_chosen(tmp_path, table, columns, form):
    path = tmp_path / ("a.npy" if form == "npy" else "a.csv")
    names = [f"{'V' if form == 'V' else 'ch'}{at + 1}" for at in range(table.shape[1])]
    if form == "npy":
        np.save(path, table.T)
    else:
        pd.DataFrame(table).to_csv(
            path, index=False, header={"bare": False, "numbered": True}.get(form, names)
        )
    with pytest.raises(InputError, match="cannot all be EEG"):
        read_recordings([path], sfreq=250, unit="uV")
    [recording] = read_recordings([path], sfreq=250, unit="uV", channels=[names[at] for at in columns])
    np.testing.assert_allclose(recording.samples, table.T[sorted(columns)] * 1e-6)


def test_rows_in_reverse_order_are_refused(tmp_path):
    np.savetxt(path := tmp_path / "a.csv", cyton()[::-1], "%f", "\t")
    with pytest.raises(InputError, match="run backwards"):
        read_recordings([path], sfreq=250)


def test_dead_and_noisy_electrodes_are_no_sensors(tmp_path):
    eeg_uv = noise_uv(8) * np.c_[[1, 0, 1, 200, 1, 0.3, 1, 1]]
    eeg_uv[6, 300:] = 187_500
    np.savetxt(path := tmp_path / "a.csv", np.c_[np.arange(N_SAMPLES) / 250, eeg_uv.T], "%.3f", ",")
    assert len(describe(path, Hints())["channels"]) == 8


@pytest.mark.parametrize("table", [pd.DataFrame(cyton()), pd.DataFrame(noise_uv().T, columns=SITES[:3])])
def test_a_row_of_totals_is_no_sample(tmp_path, table):
    pd.concat([table, table.sum().to_frame("Total").T]).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="line 902, has 'Total' for column 1"):
        read_recordings([tmp_path], sfreq=250)


def test_dates_under_any_name_are_no_channel(tmp_path):
    columns = {"Fecha": pd.date_range("2024-01-01", periods=N_SAMPLES, freq="4ms"), "Canal 1": noise_uv()[0]}
    pd.DataFrame(columns).to_csv(path := tmp_path / "a.csv", index=False)
    assert describe(path, Hints(sfreq=250))["channels"] == ["Canal 1"]


def test_a_few_doubled_rows_go_and_leave_their_markers(tmp_path):
    table = np.repeat(cyton(), np.where(np.arange(N_SAMPLES) % 100, 1, 2), axis=0)
    table[101, 23] = 0
    np.savetxt(tmp_path / "a.csv", table, "%.3f", "\t")
    with pytest.warns(TwinWarning, match="9 of its 909 rows twice"):
        assert_is_the_cyton(tmp_path)


def test_equal_samples_are_kept_while_the_clock_moves_on_or_cannot_tell(tmp_path):
    eeg_uv = (noise_uv(1) / 20).round()
    for clock in ({"time": np.arange(N_SAMPLES) / 100}, {"counter": np.arange(N_SAMPLES) // 100}, {}):
        pd.DataFrame(clock | {"Cz": eeg_uv[0]}).to_csv(path := tmp_path / "a.csv", index=False)
        np.testing.assert_allclose(read_recordings([path], sfreq=100)[0].samples, eeg_uv * 1e-6)


@pytest.mark.parametrize(
    ("clock", "sfreq"),
    [
        (np.arange(N_SAMPLES) / 128 + noise_uv(1)[0] / 2000, None),
        (np.arange(N_SAMPLES) % 256 / 128, 128),
        (1.7e12 + np.arange(N_SAMPLES) * 7.8125 + noise_uv(1)[0], 128),
    ],
    ids=["jittered", "anew in each trial", "Unix ms"],
)
def test_a_clock_of_any_name_is_no_channel_but_a_settling_electrode_is(tmp_path, clock, sfreq):
    settling = noise_uv(1)[0] + 50 * np.minimum(np.arange(N_SAMPLES), 300) ** 1.5
    columns = {"Zeit": clock.round(4), "Kanal 1": settling, "Kanal 2": noise_uv(1, 1)[0]}
    pd.DataFrame(columns).to_csv(path := tmp_path / "a.csv", index=False)
    result = describe(path, Hints(sfreq=sfreq))
    assert (result["channels"], result["sfreq"]) == (["Kanal 1", "Kanal 2"], 128)


def test_emotivs_whole_seconds_are_not_taken_for_its_clock(tmp_path):
    seconds, ms = np.divmod(np.arange(N_SAMPLES) * 1000 // 128, 1000)
    columns = {"TIME_STAMP_s": seconds, "TIME_STAMP_ms": ms, "AF3": noise_uv()[0]}
    pd.DataFrame(columns).to_csv(path := tmp_path / "a.csv", index=False)
    assert describe(path, Hints(sfreq=128))["sfreq"] == 128


def test_a_mentalab_folder_is_one_recording_whose_stray_markers_are_named(tmp_path):
    times_s = 6430 + np.arange(N_SAMPLES) / 250
    for kind, names in (("ExG", ("ch1", "ch2", "ch3")), ("ORN", ("ax", "ay", "az"))):
        columns = {"TimeStamp": times_s} | dict(zip(names, noise_uv(), strict=True))
        pd.DataFrame(columns).to_csv(tmp_path / f"run_{kind}.csv", index=False)
    (markers := tmp_path / "run_Marker.csv").write_text("TimeStamp,Code\n6431.0,sw_1\n12.5,sw_1\n")
    with pytest.warns(TwinWarning, match="run_Marker.csv: left out 1 of 2 markers"):
        [recording] = read_recordings([tmp_path], events={"left_hand": "sw_1"})
    assert cues(recording) == [(250, "left_hand")]
    markers.write_text("TimeStamp,Code\nsoon,sw_1\n")
    with pytest.raises(InputError, match="line 2, needs a TimeStamp"):
        read_recordings([tmp_path])


def test_current_source_density_is_read_at_the_size_of_eeg_and_other_types_are_named():
    raw = mne.io.RawArray(noise_uv() * 4e-4, mne.create_info(list(SITES[:3]), 100, "csd"), verbose="error")
    with pytest.warns(TwinWarning, match="current source density"):
        np.testing.assert_allclose(read_recordings([raw])[0].samples, noise_uv() * 1e-6)
    epochs = mne.make_fixed_length_epochs(raw, 3, verbose="error")
    with pytest.warns(TwinWarning, match="current source density|are epochs"):
        assert read_recordings([epochs])[0].samples.std() == pytest.approx(2e-5, rel=0.1)
    raw = mne.io.RawArray(noise_uv(), mne.create_info(list(SITES[:3]), 100, "misc"), verbose="error")
    with pytest.raises(InputError, match="another type than EEG"):
        read_recordings([raw])
