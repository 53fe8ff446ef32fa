import csv
import json
import struct
import warnings
from collections import Counter

import mne
import numpy as np
import pytest

from eegsynth.io import loaded_file
from eegsynth.io.description import describe
from eegsynth.io.formats.catalogue import read_contents
from eegsynth.io.loaded_file import Hints
from eegsynth.io.recordings import read_recordings
from hardware._common.errors import InputError, TwinWarning

SITES = ("C3", "Cz", "C4")
HANDS = {"left_hand": "1", "right_hand": "2"}
CUES = {100: 1, 900: 2, 1700: 1}
EEG_UV = np.random.default_rng(0).normal(0, 20, (3, 2500)).round(2)


def table(header="time,C3,Cz,C4,Marker"):
    rows = (f"{n / 100:.2f},{a},{b},{c},{CUES.get(n, 0)}" for n, (a, b, c) in enumerate(EEG_UV.T))
    return "\n".join([header, *rows]) + "\n"


def read(path, text=None, encoding="utf-8", **options):
    if text is not None:
        path.write_bytes(text.encode(encoding))
    return read_recordings([path], **{"events": HANDS} | options)[0]


def cues(recording):
    return [(round(e.onset_s, 3), e.label) for e in recording.events if e.label in HANDS]


def assert_is_the_original(recording):
    assert (recording.channels, recording.sfreq) == (SITES, 100)
    np.testing.assert_allclose(recording.samples, EEG_UV * 1e-6, rtol=1e-6)
    assert cues(recording) == [(1, "left_hand"), (9, "right_hand"), (17, "left_hand")]


def xdf(*streams, hosts=None):
    """Pack streams given as name, type, rate, labels, stamps, rows and the offset of their clock, if any."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    packed = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, labels, stamps, rows, offset) in enumerate(streams):
        key, form = struct.pack("<I", number), "string" if isinstance(rows[0], str) else "double64"
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
            f"<hostname>{hosts[number] if hosts else ''}</hostname>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        body = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (row.tobytes() if form != "string" else bytes([1, len(row)]) + row.encode())
            for stamp, row in zip(stamps, rows, strict=True)
        )
        packed += chunk(2, key + header.encode()) + chunk(3, key + struct.pack("<BI", 4, len(rows)) + body)
        if offset is not None:
            packed += b"".join(
                chunk(4, key + struct.pack("<dd", 500 - offset + s, offset)) for s in (0, 5, 10)
            )
        packed += chunk(6, key + f"<info><sample_count>{len(rows)}</sample_count></info>".encode())
    return packed


def session(path, *, true_s=None, eeg_shift_s=0.0, jitter_s=0.0, labels=SITES):
    true_s = 500 + np.arange(2500) / 100 if true_s is None else true_s
    stamps = true_s + eeg_shift_s + np.random.default_rng(1).uniform(-jitter_s, jitter_s, 2500)
    markers = ("cues", "Markers", 0, [""], true_s[list(CUES)] - 300, list(map(str, CUES.values())), 300)
    path.write_bytes(xdf(markers, ("amp", "EEG", 100, labels, stamps, EEG_UV.T, 0)))
    return path


def test_xdf_markers_follow_clock_offsets_drift_and_jitter(tmp_path):
    drifting_s = 500 + np.arange(2500) / 101
    assert_is_the_original(read(session(tmp_path / "a.xdf", true_s=drifting_s, jitter_s=0.02)))


def test_xdf_markers_keep_their_samples_after_a_dropout(tmp_path):
    true_s = 500 + np.arange(2500) / 100 + 0.4 * (np.arange(2500) >= 1000)
    with pytest.warns(TwinWarning, match=r"lost samples in 1 place\(s\), first at 10\.0 s"):
        recording = read(session(tmp_path / "a.xdf", true_s=true_s))
    assert cues(recording) == [(1, "left_hand"), (17, "left_hand")]


def test_eeg_in_unix_time_is_described_but_never_epoched(tmp_path):
    path = session(tmp_path / "a.xdf", eeg_shift_s=1.7e9)
    with pytest.raises(InputError, match='EEG is stamped in Unix time and "cues" in LSL time'):
        read(path)
    assert describe(path, Hints())["events"] == {"1": 2, "2": 1}


def amplifier(name="amp", rows=slice(None), *, sign=1, rate=100):
    return name, "EEG", rate, SITES, (500 + np.arange(2500) / 100)[rows], sign * EEG_UV.T[rows], 0


def cue_stream(offset=0):
    return "cues", "Markers", 0, [""], [500 + at / 100 for at in CUES], list(map(str, CUES.values())), offset


CUES_S = np.cumsum(np.random.default_rng(2).uniform(1.7, 2.1, 11)).round(2)


def onsets_read(path, marker_stamps, eeg_stamps, eeg=EEG_UV.T, rate=0):
    cues = ("cues", "Markers", rate, [""], marker_stamps, np.ones((len(marker_stamps), 1)), 0)
    path.write_bytes(xdf(cues, ("amp", "EEG", 100, SITES, eeg_stamps, eeg, 0)))
    return [event.onset_s for event in read_contents(path, Hints()).markers() if event.label == "1"]


@pytest.mark.parametrize("rate", [1, 100])
def test_like_markers_all_count_whatever_rate_their_stream_declares(tmp_path, rate):
    onsets_s = onsets_read(tmp_path / "a.xdf", 500 + CUES_S, 500 + np.arange(2500) / 100, rate=rate)
    np.testing.assert_allclose(onsets_s, CUES_S)


@pytest.mark.parametrize("step_s", [1.0, 5.0])
@pytest.mark.parametrize("markers_too", [False, True])
def test_markers_keep_their_samples_when_a_clock_steps_back(tmp_path, step_s, markers_too):
    true_s = np.arange(2500) / 100
    stamps = 500 + CUES_S - step_s * markers_too * (CUES_S >= 12), 500 + true_s - step_s * (true_s >= 12)
    with pytest.warns(TwinWarning, match=f"steps back in 1 place.* by {step_s:g} s at 12.0 s"):
        np.testing.assert_allclose(onsets_read(tmp_path / "a.xdf", *stamps), CUES_S)


@pytest.mark.parametrize("step_s", [0.07, 0.2, 0.45])
def test_markers_are_refused_where_the_clock_makes_a_small_step_back(tmp_path, step_s):
    path = session(tmp_path / "a.xdf", eeg_shift_s=-step_s * (np.arange(2500) >= 1200), jitter_s=0.02)
    with pytest.raises(InputError, match=r"steps back by 0\.\d+ s at 12 s"):
        read(path)


@pytest.mark.filterwarnings("ignore::hardware._common.errors.TwinWarning")
@pytest.mark.parametrize("fault", ["stall", "sent twice"])
def test_a_stall_or_a_repeated_chunk_is_no_step(tmp_path, fault):
    rows = np.arange(2500) if fault == "stall" else np.r_[:1200, 1180:2500]
    late_s = np.where((rows >= 1000) & (rows < 1100) & (fault == "stall"), (1119 - rows) // 20 / 5, 0)
    onsets_s = onsets_read(tmp_path / "a.xdf", 500 + CUES_S, 500 + rows / 100 + late_s, EEG_UV.T[rows])
    np.testing.assert_allclose(onsets_s[-4:], CUES_S[-4:])


@pytest.mark.filterwarnings("ignore:.*has no signal")
def test_a_delay_that_passes_is_no_step(tmp_path):
    true_s = np.arange(2500) / 100
    late_s = 0.06 * ((true_s >= 4) & (true_s < 14))
    onsets_s = onsets_read(tmp_path / "a.xdf", 500 + CUES_S, 500 + true_s + late_s)
    np.testing.assert_allclose(onsets_s, CUES_S, atol=0.061)


def test_markers_that_may_have_stepped_back_are_left_out(tmp_path):
    true_s, cues_s = np.arange(2500) / 100, np.array([1, 2, 5, 6, 9, 11, 13, 16, 17, 20])
    with pytest.warns(TwinWarning, match="steps back|the last 5 samples"):
        onsets_s = onsets_read(tmp_path / "a.xdf", 500 + cues_s, 500 + true_s - (true_s >= 11.5))
    assert onsets_s == [1, 2, 5, 6, 9]


@pytest.mark.parametrize("stray_s", [0, -3, 3])
def test_samples_sent_twice_or_stamped_astray_move_no_later_marker(tmp_path, stray_s):
    rows = np.arange(2500) if stray_s else np.r_[:1200, 1000:2500]
    stamps = 500 + rows / 100 + stray_s * ((rows >= 1000) & (rows < 1100))
    with pytest.warns(TwinWarning, match="twice or out of time|lost samples"):
        onsets_s = onsets_read(tmp_path / "a.xdf", 500 + CUES_S, stamps, EEG_UV.T[rows])
    assert onsets_s[-1] == pytest.approx(CUES_S[-1] - bool(stray_s))


@pytest.mark.parametrize("stated", [50, 93, 250])
def test_trials_are_not_decoded_at_a_rate_that_their_timestamps_belie(tmp_path, stated):
    (path := tmp_path / "a.xdf").write_bytes(xdf(cue_stream(), amplifier(rate=stated)))
    with pytest.raises(InputError, match=rf"(?s)states {stated} Hz.*--sfreq 100\..*--sfreq {stated}\."):
        read(path)
    assert_is_the_original(read(path, sfreq=100))
    assert read(path, sfreq=stated).sfreq == stated


def test_a_table_that_states_its_rate_is_held_to_its_timestamps(tmp_path):
    text = table("Time:128Hz,C3,Cz,C4,Marker")
    with pytest.raises(InputError, match="states 128 Hz"):
        read(tmp_path / "a.csv", text)
    assert_is_the_original(read(tmp_path / "a.csv", sfreq=100))


def test_many_dropouts_do_not_belie_the_rate(tmp_path, read_noting):
    true_s = 500 + np.arange(2500) / 100 + 0.5 * (np.arange(2500) // 500)
    (recording,), said = read_noting(session(tmp_path / "a.xdf", true_s=true_s), events=HANDS)
    assert recording.sfreq == 100 and cues(recording) and "states" not in said


def test_markers_from_an_unsynchronised_computer_are_refused(tmp_path):
    (path := tmp_path / "a.xdf").write_bytes(xdf(cue_stream(None), amplifier(), hosts=("a", "b")))
    with pytest.raises(InputError, match="another computer"):
        read(path)
    for offset, hosts in ((0, ("a", "b")), (None, ("a", "a"))):
        path.write_bytes(xdf(cue_stream(offset), amplifier(), hosts=hosts))
        assert_is_the_original(read(path))


def test_one_of_two_like_eeg_streams_is_never_guessed(tmp_path):
    (path := tmp_path / "a.xdf").write_bytes(xdf(cue_stream(), amplifier("bob"), amplifier("ann", sign=-1)))
    with pytest.raises(InputError, match=r'(?s)2 is "bob".*a\.stream1\.xdf'):
        read(path)
    assert_is_the_original(read(path.rename(tmp_path / "a.stream2.xdf")))


def test_a_restarted_amplifier_loses_no_trial(tmp_path):
    parts = amplifier(rows=slice(1600, None)), amplifier(rows=slice(1400))
    (path := tmp_path / "a.xdf").write_bytes(xdf(cue_stream(), *parts))
    with pytest.warns(TwinWarning, match="lost samples in 1 place"):
        assert cues(read(path)) == [(1, "left_hand"), (9, "right_hand"), (15, "left_hand")]


def test_a_cut_xdf_is_refused(tmp_path):
    path = session(tmp_path / "a.xdf")
    path.write_bytes(path.read_bytes()[:40_000])
    with pytest.raises(InputError, match=r"truncated|no EEG stream"):
        read(path)


def test_unnamed_channels_take_one_name_each(tmp_path):
    path = session(tmp_path / "a.xdf", labels=[""] * 3)
    assert_is_the_original(read(path, channels=["c3", "cz", "c4"]))
    np.testing.assert_allclose(read(path, channels=["C3", "-", "C4"]).samples, EEG_UV[::2] * 1e-6)
    with pytest.raises(InputError, match="where its 3 channels were, and 2 names"):
        read(path, channels=["C3", "C4"])


SAVINGS = {
    "bom": (lambda text: text, "utf-8-sig"),
    "utf-16": (lambda text: text, "utf-16"),
    "crlf": (lambda text: text.replace("\n", "\r\n"), "utf-8"),
    "german": (lambda text: text.replace(",", ";").replace(".", ","), "utf-8"),
    "tabs": (lambda text: text.replace(",", "\t"), "utf-8"),
    "upper": (str.upper, "utf-8"),
    "blank rows": (lambda text: text.replace("\n", "\n\n,,\n", 3), "utf-8"),
    "title": (lambda text: "Session 3, left and right,,\n\n" + text, "utf-8"),
    "quoted": (lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"', "utf-8"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_tables_and_their_events_read_alike_however_saved(tmp_path, saving):
    change, encoding = SAVINGS[saving]
    assert_is_the_original(read(tmp_path / "a.csv", change(table()), encoding))
    events = "onset,duration,trial_type\n1.0,n/a,left_hand\n9.0,3.5,right_hand\n17.0,0,left_hand\n"
    (tmp_path / "sub-1_events.tsv").write_bytes(change(events).encode(encoding))
    assert_is_the_original(read(tmp_path / "sub-1_eeg.csv", table(), events={}))


def test_a_guessed_code_page_is_announced(tmp_path):
    with pytest.warns(TwinWarning, match="Windows-1252: line 1 has .*µV"):
        assert_is_the_original(read(tmp_path / "a.csv", table("time,C3 (µV),Cz,C4,Marker"), "cp1252"))


def test_a_unit_in_the_header_is_obeyed(tmp_path):
    recording = read(tmp_path / "a.csv", table("time,C3,Cz,C4,Marker\ns,uV,nV,uV,"))
    np.testing.assert_allclose(recording.samples[1], EEG_UV[1] * 1e-9)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("C3;C4\n1,234;5,678\n2,345;6,789", "decimals or thousands"),
        ("C3;C4\n1,5;2\n1.234;3", "'1,5' for C3, but line 3 has '1.234'"),
        ("C3;C4\n1;2\n1.234,5;3", "line 3.*thousands separator"),
        ("C3,C4\n1,5,2,5\n3,5,4,5", "decimal marks commas too"),
        ("C3,C4\n1,2\n3,4", "--sfreq"),
        ("C3,C4\n1,2\n#N/A,4\n5,6", "line 3, has '#N/A' for C3"),
        ("time,C3\n0,1\n4,2\n8,1", r"(?s)0\.25 samples a second.*time \(ms\)"),
        ("C3,C4\n" + "1," * 60_000, "line 2, is longer than the limit"),
        ("1," * 2000 + "1", "2001 channels; the limit is 1024"),
    ],
    ids=lambda value: value[:20],
)
def test_an_ambiguous_or_oversized_table_is_refused_with_the_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.csv", rows)


def test_too_many_samples_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(loaded_file, "MAX_VALUES", 5000)
    with pytest.raises(InputError, match="limit is 5,000 values"):
        read(tmp_path / "a.csv", table())


def test_a_table_without_header_never_takes_its_clock_or_trigger_for_eeg(tmp_path):
    assert_is_the_original(read(tmp_path / "a.txt", table("").replace(",", " "), sfreq=100, channels=SITES))


def test_openvibe_events_lie_at_their_dates(tmp_path):
    listed = {96: "1:32775,1.0:1.0,0:0", 896: "2,9.0,0", 1696: "1,17.0,0"}
    rows = (f"{n / 100},{n // 32},{a},{b},{c},{listed.get(n, ',,')}" for n, (a, b, c) in enumerate(EEG_UV.T))
    header = "Time:100Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"
    assert_is_the_original(read(tmp_path / "a.csv", "\n".join([header, *rows])))


def test_mind_monitor_events_on_rows_of_their_own_are_no_samples(tmp_path):
    rows = ["TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,RAW_AF8,AUX_RIGHT,Elements"]
    for n, (a, b, c) in enumerate(EEG_UV.T):
        stamp = f"2024-01-02 12:00:{n / 100:06.3f}"
        rows += [f"{stamp},,,,,,/Marker/{CUES[n]}"] if n in CUES else []
        rows.append(f"{stamp},0.5,{a},{b},{c},800")
    recording = read(tmp_path / "a.csv", "\n".join(rows), events={"left_hand": "/Marker/1"})
    assert (recording.channels, recording.sfreq) == (("TP9", "AF7", "AF8"), 100)
    np.testing.assert_allclose(recording.samples, EEG_UV * 1e-6)
    assert cues(recording) == [(1, "left_hand"), (17, "left_hand")]


def test_old_openbci_files_are_read_by_their_comments(tmp_path):
    rows = (
        f"{n % 256}, {a}, {b}, {c}, 0.0, 0.1, 0.2, 0.9, 12:00:00.000" for n, (a, b, c) in enumerate(EEG_UV.T)
    )
    text = "\n".join(["%OpenBCI Raw EEG Data", "%Sample Rate = 200.0 Hz", *rows])
    recording = read(tmp_path / "a.txt", text, events={}, channels=[*SITES, "-"])
    assert recording.sfreq == 200
    np.testing.assert_allclose(recording.samples, EEG_UV * 1e-6)


def test_bids_channel_types_and_states_are_obeyed(tmp_path):
    (tmp_path / "a_channels.tsv").write_text(
        "name\ttype\tstatus\nC3\tEEG\tbad\nCz\tEOG\tgood\nC4\tEEG\tn/a\n"
    )
    assert read(tmp_path / "a_eeg.csv", table()).channels == ("C4",)


def test_a_warning_about_a_file_that_mne_reads_is_passed_on(tmp_path):
    info = mne.create_info(["T3", "T7", "Cz"], 100, "eeg")
    mne.io.RawArray(EEG_UV * 1e-6, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    with pytest.warns(TwinWarning, match="T7 twice"):
        read(tmp_path / "a_raw.fif", events={})


def test_faults_are_named(tmp_path):
    samples = EEG_UV.copy()
    samples[0], samples[1], samples[2, 7] = 3, samples[1].clip(-10, 10), np.nan
    np.savetxt(path := tmp_path / "a.csv", samples.T, delimiter=",", header="C3,Cz,C4")
    result = describe(path, Hints(sfreq=100))
    assert result["faults"][:2] == ["flat: C3", "railed: Cz"]
    assert "missing 1 samples" in result["faults"][2] and not result["problems"]


NOT_EEG = {"bdf": 6, "edf": 2, "eeglab": 2, "gdf": 1}
REFUSED = {"testmusemonitor.csv": "one row a second", "minimal.xdf": "10 samples a second"}


def test_public_files_read_as_the_reference_reader_has_them(data, capsys):
    with (data / "formats" / "EXPECTED.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert len(rows) == 15
    for row in rows:
        path = data / "formats" / row["file"]
        if path.name == "empty_streams.xdf":
            with pytest.raises(InputError, match=r"(?s)no EEG stream.*counter"):
                describe(path, Hints())
            continue
        result, folder = describe(path, Hints()), path.parent.name
        assert len(result["channels"]) == int(row["eeg_channel_count"]) - NOT_EEG.get(folder, 0), path
        assert result["sfreq"] == pytest.approx(float(row["sampling_rate_hz"]), rel=5e-3), path
        assert result["n_samples"] == int(row["sample_count"]), path
        expected, found = Counter(), Counter()
        for label, count in json.loads(row["events_by_label"]).items():
            expected[label.partition(":")[2] if folder == "xdf" else label.removeprefix("Status=")] += count
        for label, count in result["events"].items():
            found[label[:40]] += count
        assert found == expected, path
        if folder != "gdf":
            assert result["std_uv"][0] == pytest.approx(float(row["first_eeg_channel_sd_uv"]), rel=1e-3), path
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TwinWarning)
            if path.name in REFUSED:
                with pytest.raises(InputError, match=REFUSED[path.name]):
                    read_recordings([path], sfreq=256)
            else:
                assert result["problems"] == [], path
    assert capsys.readouterr() == ("", "")
