"""One recording as BCI2000, plain arrays, BrainVision's text and BIDS keep it."""

import shlex
import shutil
import zlib
from collections import Counter

import numpy as np
import pytest
from scipy.io import savemat

from eegsynth.io import loaded_file
from eegsynth.io.description import describe
from eegsynth.io.formats.catalogue import find_files
from eegsynth.io.loaded_file import Hints
from eegsynth.io.recordings import read_recordings
from hardware._common.errors import InputError, TwinWarning

SITES = ("C3", "Cz", "C4")
HANDS = {"left_hand": "1", "right_hand": "2"}
EEG_UV = np.random.default_rng(0).normal(0, 20, (2500, 3)).round(1)
ONSETS, CODES = np.array([100, 900, 1700]), np.array([1, 2, 1])


def held(length, codes=CODES, onsets=ONSETS):
    levels = np.zeros(2500, dtype=int)
    for onset, code in zip(onsets, codes, strict=True):
        levels[onset : onset + length] = code
    return levels


def assert_is_the_original(source, length_s=4, events=HANDS, **options):
    [recording] = read_recordings([source], events=events, **options)
    assert (recording.channels, recording.sfreq) == (SITES, 100)
    np.testing.assert_allclose(recording.samples.T, EEG_UV * 1e-6, atol=1e-10)
    trials = [(e.onset_s, round(e.duration_s, 3), e.label) for e in recording.events if e.label in HANDS]
    assert trials == [(1, length_s, "left_hand"), (9, length_s, "right_hand"), (17, length_s, "left_hand")]


def bci2000(path, states, form="int16", gain="0.1"):
    """Each state takes 11 bits, after one for `Running`. A form of None is version 1.0."""
    lines = [
        "[ State Vector Definition ] ",
        "Running 1 1 0 0",
        *(f"{name} 11 0 {(1 + 11 * n) // 8} {(1 + 11 * n) % 8}" for n, name in enumerate(states)),
        "[ Parameter Definition ] ",
        "Source:Signal%20Properties float SamplingRate= 100Hz 256Hz 0.0 % // sample rate",
        "Source list ChannelNames= { a b c } EEG%20C3 Cz C4 % % % // names",
        "Source floatlist SourceChOffset= 3 5 0 -70 0 % % // offset",
        f"Source floatlist SourceChGain= 3 {gain} {gain} 0.05 0.003 % % // gain",
        "\r\n",
    ]
    first = "HeaderLen= {:6} SourceCh= 3 StatevectorLen= 8"
    header = "\r\n".join([f"BCI2000V= 1.1 {first} DataFormat= {form}" if form else first, *lines])
    frames = np.zeros(2500, [("signal", form or "int16", 3), ("states", "<u8")])
    frames["signal"] = np.rint(EEG_UV * [10, 10, 20]) + np.array([5, 0, -70])
    frames["states"] = 1 + sum(values << (1 + 11 * n) for n, values in enumerate(states.values()))
    path.write_bytes(header.replace("{:6}", f"{len(header) + 2:6}").encode() + frames.tobytes())
    return path


@pytest.mark.parametrize(("form", "gain"), [(None, "0.1"), ("int32", "1e-4mV"), ("float32", "0.1muV")])
def test_bci2000_has_its_gains_offsets_names_and_cues(tmp_path, form, gain):
    bci2000(tmp_path / "a.dat", {"SourceTime": np.arange(2500) // 8, "StimulusCode": held(300)}, form, gain)
    (tmp_path / "notes.dat").write_text("no recording")
    assert_is_the_original(tmp_path, length_s=3)


def test_a_bci2000_trial_ends_at_its_result_which_is_no_cue(tmp_path):
    states = {"ResultCode": held(100, [2, 3, 3], ONSETS + 500), "TargetCode": held(600)}
    assert_is_the_original(path := bci2000(tmp_path / "a.dat", states), length_s=5)
    with pytest.raises(InputError, match='no event "3"'):
        read_recordings([path], events={"left_hand": "2", "right_hand": "3"})


def test_bci2000_flashes_are_targets_where_they_were_attended(tmp_path):
    onsets, codes = np.arange(60) * 20 + 100, np.tile([1, 2, 3, 3, 4, 5], 10)
    states = {"StimulusCode": held(20, codes, onsets), "StimulusType": held(20, codes == 4, onsets)}
    path = bci2000(tmp_path / "a.dat", states | {"StimulusBegin": held(4, codes > 0, onsets)})
    events = read_recordings([path])[0].events
    assert Counter(event.label for event in events) == {"target": 10, "nontarget": 50}
    assert [round(e.onset_s * 100) for e in events if e.label == "target"] == onsets[codes == 4].tolist()


def test_a_cut_or_oversized_bci2000_file_is_refused(tmp_path, monkeypatch):
    path = bci2000(tmp_path / "a.dat", {"StimulusCode": held(300)})
    monkeypatch.setattr(loaded_file, "MAX_VALUES", 7000)
    with pytest.raises(InputError, match="the limit is 7,000"):
        read_recordings([path])
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match="truncated"):
        read_recordings([path])


ABOUT = {"fs": 100, "ch_names": SITES}
ARRAYS = {
    "stim.npz": {"data": EEG_UV, "stim": held(1), **ABOUT},
    "volts.npz": {"eeg": EEG_UV.T * 1e-6, "events": np.c_[ONSETS, 0 * CODES, CODES], **ABOUT},
    "seconds.npz": {"X": EEG_UV, "onsets": ONSETS / 100, "y": CODES, **ABOUT},
    "times.npz": {"X": EEG_UV, "y": held(400), "times": np.arange(2500) / 100, "ch_names": SITES},
    "column.npz": {"data": np.c_[EEG_UV, held(1)], "sfreq": 100, "ch_names": [*SITES, "Trigger"]},
    "gtec.mat": {"y": EEG_UV, "trig": held(400)[:, None], **ABOUT},
    "struct.mat": {"o": {"data": EEG_UV, "marker": held(1), "sampFreq": 100, "chnames": SITES}},
    "berlin.mat": {
        "cnt": np.rint(EEG_UV * 10).astype(np.int16),
        "mrk": {"pos": [*ONSETS, 2300], "y": [*CODES, np.nan]},
        "nfo": {"fs": 100, "clab": np.array(SITES, object), "classes": np.array(["l", "r"], object)},
    },
}


@pytest.mark.parametrize("name", ARRAYS)
def test_continuous_arrays_read_alike_in_every_layout(tmp_path, name):
    if name.endswith(".npz"):
        np.savez(tmp_path / name, **ARRAYS[name])
    else:
        savemat(tmp_path / name, ARRAYS[name])
    np.savez(tmp_path / "weights.npz", data=EEG_UV)
    assert_is_the_original(tmp_path)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    ("sound", "damaged"),
    [([9, EEG_UV.nbytes], [0, 0]), ([9, EEG_UV.nbytes], [9, 2**31 - 8]), ([4, 0, 5, 8], [4, 0, 5, 0])],
    ids=["no numbers", "too many", "a text without a shape"],
)
def test_a_mat_file_that_would_crash_scipy_is_refused(tmp_path, compressed, sound, damaged):
    savemat(path := tmp_path / "a.mat", {"o": ARRAYS["struct.mat"]["o"] | {"unit": "uV"}})
    head, body = path.read_bytes()[:128], path.read_bytes()[128:]
    body = body.replace(np.int32(sound).tobytes(), np.int32(damaged).tobytes())
    packed = zlib.compress(body)
    path.write_bytes(head + (np.int32([15, len(packed)]).tobytes() + packed if compressed else body))
    with pytest.raises(InputError, match="damaged"):
        read_recordings([path])


def test_unsigned_samples_are_eeg_and_a_negative_code_is_a_class(tmp_path):
    trigger = np.tile(np.repeat([0, 1, 0, -1], [100, 400, 100, 400]), 5)
    counts = np.random.default_rng(0).normal(32768, 20, (len(trigger), 3)).astype(np.uint16)
    savemat(path := tmp_path / "a.mat", {"y": counts, "trig": trigger, "fs": 100}, do_compression=True)
    result = describe(path, Hints())
    assert (len(result["channels"]), result["events"]) == (3, {"-1": 5, "1": 5})


def test_the_counter_and_trigger_of_a_bare_array_are_no_eeg(tmp_path):
    np.save(path := tmp_path / "a.npy", np.c_[np.arange(2500) % 256, EEG_UV, held(1)].T)
    assert_is_the_original(path, sfreq=100, channels=SITES)


@pytest.mark.parametrize(
    ("cues", "cause"),
    [
        ({"y": np.arange(2500) % 2}, "no samples in time"),
        ({"y": CODES}, "does not say when"),
        ({"events": np.c_[ONSETS + 1000, CODES]}, "first_samp"),
    ],
)
def test_cues_that_cannot_be_placed_in_an_array_are_refused(tmp_path, cues, cause):
    np.savez(path := tmp_path / "a.npz", X=EEG_UV, **cues, **ABOUT)
    with pytest.raises(InputError, match=cause):
        read_recordings([path])


@pytest.mark.parametrize("order", ["VECTORIZED", "MULTIPLEXED"])
def test_brainvision_text_is_read_in_either_order(tmp_path, order):
    rows = EEG_UV.T if order == "VECTORIZED" else EEG_UV
    lines = ["title", *("\t".join(["name", *map(str, row)]).replace(".", ",") for row in rows)]
    (tmp_path / "a.dat").write_text("\n".join(lines))
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 2.0\n[Common Infos]\nDataFile=a.dat\n"
        f"MarkerFile=a.vmrk\nDataFormat=ASCII\nDataOrientation={order}\nNumberOfChannels=3\nDataPoints=2500\n"
        "SamplingInterval=10000\n[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns=1\n"
        "[Channel Infos]\nCh1=C3,,,uV\nCh2=Cz,,,uV\nCh3=C4,,,uV\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 2.0\n[Marker Infos]\n"
        + "".join(f"Mk{n + 1}=Stimulus,S  {CODES[n]},{ONSETS[n] + 1},1,0\n" for n in range(3))
    )
    assert_is_the_original(tmp_path)
    (tmp_path / "a.dat").write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match="truncated"):
        read_recordings([tmp_path])


def bids_run(root, task="mi", seed=None, labels=SITES):
    (folder := root / "sub-01/ses-1/eeg").mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text("{}")
    stem = folder / f"sub-01_ses-1_task-{task}"
    eeg = EEG_UV if seed is None else np.random.default_rng(seed).normal(0, 20, (2500, 3))
    np.savez(f"{stem}_eeg.npz", data=eeg, sfreq=100, ch_names=labels)
    rows = "onset\tduration\tvalue\n1\tn/a\t1\nn/a\tn/a\t2\n9\tn/a\t2\n17\tn/a\t1\n"
    stem.with_name(f"{stem.name}_events.tsv").write_text(
        "onset\tduration\n0\t25\n" if task == "rest" else rows
    )
    return stem.with_name(f"{stem.name}_eeg.npz")


def test_only_the_raw_eeg_of_a_data_set_is_read(tmp_path):
    run = bids_run(tmp_path / "raw")
    copies = [bids_run(tmp_path / one) for one in ("raw/derivatives/ica", "raw/sourcedata", "derivatives/a")]
    for other in ("raw/stimuli/a.edf", "raw/sub-01/ses-1/emg/sub-01_emg.edf", "raw/code/test.fif"):
        (tmp_path / other).parent.mkdir()
        (tmp_path / other).touch()
    for table in (tmp_path / "raw/task-mi_channels.tsv", run.with_name("sub-01_impedances.tsv")):
        table.write_text("name\ttype\tC3\tCz\nC3\tEEG\t1\t2\n")
    for source in (tmp_path, tmp_path / "raw", tmp_path / "raw/sub-01", tmp_path / "raw/*"):
        assert find_files(source) == [run]
    assert find_files(tmp_path / "raw/derivatives") == copies[:1]
    assert_is_the_original(tmp_path)


def test_tasks_are_not_pooled_where_their_labels_may_differ_in_meaning(tmp_path):
    for seed, task in enumerate(("imagery", "rest", "MotorExecution")):
        bids_run(tmp_path, task, seed or None)
    with pytest.warns(TwinWarning, match="left out task-MotorExecution"):
        assert len(read_recordings([tmp_path], events=HANDS)) == 2
    bids_run(tmp_path, "oddball", 5)
    with pytest.warns(TwinWarning), pytest.raises(InputError, match="tasks imagery, oddball") as refusal:
        read_recordings([tmp_path], events=HANDS)
    assert_is_the_original(shlex.split(str(refusal.value).splitlines()[-1])[-1])


def test_a_table_names_numbered_channels_and_its_bad_ones_go(tmp_path):
    bids_run(tmp_path, labels=["ch1", "ch2", "ch3"])
    (tmp_path / "channels.tsv").write_text("name\ttype\tstatus\nC3\tEEG\tgood\nCz\tEEG\tbad\nC4\tEEG\n")
    with pytest.warns(TwinWarning, match="taken from channels.tsv"):
        [recording] = read_recordings([tmp_path])
    assert recording.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.samples.T, EEG_UV[:, ::2] * 1e-6)


def test_onsets_in_milliseconds_are_refused_though_the_first_fits(tmp_path):
    table = bids_run(tmp_path).with_name("sub-01_ses-1_task-mi_events.tsv")
    table.write_text("onset\tduration\tvalue\n2\t0\t1\n9000\t0\t2\n17000\t0\t1\n")
    with pytest.raises(InputError, match="onsets in seconds"):
        read_recordings([tmp_path])


def test_annexed_files_are_read_once_fetched(tmp_path):
    link, content = bids_run(tmp_path), tmp_path / ".git/annex/objects/MD5E-s1--0.npz"
    content.parent.mkdir(parents=True)
    shutil.move(link, content)
    link.symlink_to(content)
    assert_is_the_original(tmp_path)
    content.unlink()
    for source in (tmp_path, link):
        with pytest.raises(InputError, match="datalad get"):
            read_recordings([source])
