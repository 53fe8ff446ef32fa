"""Labels are found wherever a file keeps them, and every command that a message suggests works."""

import json
import shlex
import struct

import mne
import numpy as np
import pytest

from eegsynth.io.description import describe
from eegsynth.io.loaded_file import Hints
from eegsynth.io.recordings import read_recordings
from eegsynth.io.tasks import require_markers
from hardware._common.errors import InputError, TwinWarning
from sim.cli import main
from sim.settings.checking import check_settings

SFREQ, SITES, TASKS = 100, ("C3", "Cz", "C4"), ("left_hand", "right_hand", "feet")
CLASSES = np.array([0, 1, 1, 2, 0, 2, 2, 1, 0, 0, 1, 2, 1, 0, 2, 2, 0, 1])
ONSETS = 100 + 600 * np.arange(len(CLASSES))
EEG_UV = np.random.default_rng(0).normal(0, 20, (3, ONSETS[-1] + 600)).round(1)
RIGHT = [(onset / SFREQ, TASKS[one]) for onset, one in zip(ONSETS, CLASSES, strict=True)]
WORDS, CODES = ("Left", "Right", "Foot"), (1, 2, 3)


def held(labels, idle, length=400, shift=0):
    column = np.full(EEG_UV.shape[1], idle, dtype=object)
    for onset, one in zip(ONSETS + shift, CLASSES, strict=True):
        column[onset : onset + length] = labels[one]
    return column


def numbers():
    column = np.zeros(EEG_UV.shape[1], dtype=object)
    column[ONSETS] = range(1, len(ONSETS) + 1)
    return column


def table(path, columns, sites=SITES, eeg=EEG_UV):
    rows = zip(*eeg.tolist(), *columns.values(), strict=True)
    header = [",".join([*sites, *columns])] if sites else []
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([*header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return path


def raw(channels=None, notes=(), sites=SITES, kind="eeg", scale=1.0):
    channels = channels or {}
    rows = [*EEG_UV * 1e-6, *(column.astype(float) * scale for column in channels.values())]
    info = mne.create_info([*sites, *channels], SFREQ, ["eeg"] * 3 + [kind] * len(channels))
    onsets_s, labels = zip(*notes, strict=True) if notes else ((), ())
    return mne.io.RawArray(rows, info, verbose="error").set_annotations(mne.Annotations(onsets_s, 0, labels))


def marks(labels, shift_s=0.0):
    return [(onset / SFREQ + shift_s, labels[one]) for onset, one in zip(ONSETS, CLASSES, strict=True)]


def xdf(path, streams=(), channels=None):
    def chunk(tag, key, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, key) + body

    def stream(key, name, labels, rate, samples):
        listed = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        header = (
            f"<info><name>{name}</name><type>{'EEG' if rate else 'Markers'}</type><nominal_srate>{rate}"
            f"</nominal_srate><channel_count>{len(labels)}</channel_count><channel_format>"
            f"{'float32' if rate else 'string'}</channel_format>"
            f"<desc><channels>{listed}</channels></desc></info>"
        )
        body = b"".join(struct.pack("<Bd", 8, 50 + time_s) + row for time_s, row in samples)
        data = struct.pack("<BI", 4, len(samples)) + body
        return chunk(2, key, header.encode()) + chunk(3, key, data) + chunk(6, key, b"<info><a>1</a></info>")

    channels = channels or {}
    rows = np.array([*EEG_UV, *channels.values()], dtype="<f4").T
    packed = stream(
        0, "amp", [*SITES, *channels], SFREQ, [(n / SFREQ, r.tobytes()) for n, r in enumerate(rows)]
    )
    for key, (name, notes) in enumerate(streams, start=1):
        texts = [(time_s, bytes([1, len(str(text))]) + str(text).encode()) for time_s, text in sorted(notes)]
        packed += stream(key, name, [""], 0, texts)
    path.write_bytes(b"XDF:" + packed)
    return path


def read(source, labels=None, **options):
    events = dict(zip(TASKS, labels, strict=True)) if isinstance(labels, tuple) else labels
    return read_recordings([source], events=check_settings({"events": events}).events, sfreq=SFREQ, **options)


def cues(source, labels=None):
    [recording] = read(source, labels)
    np.testing.assert_allclose(recording.samples, EEG_UV * 1e-6, atol=1e-8)
    return [(round(event.onset_s, 2), event.label) for event in recording.events if event.label in TASKS]


@pytest.mark.parametrize(
    "sites", [SITES, ("ch1", "ch2", "ch3"), ("front", "top", "back"), ("0", "1", "2"), ()]
)
@pytest.mark.parametrize(
    ("name", "labels", "idle", "length"),
    [
        ("Direction", WORDS, "Rest", 400),
        ("note", WORDS, "", 1),
        ("class_id", CODES, 0, 400),
        ("y", (0, 1, 2), -1, 400),
        ("label", (0, 1, 2), "", 1),
        ("ch4", (8.5, 10, 12.25), 0, 400),
    ],
)
def test_any_column_gives_its_labels_and_is_never_eeg(tmp_path, sites, name, labels, idle, length):
    path = table(tmp_path / "a.csv", {name: held(labels, idle, length)}, sites)
    assert cues(path, tuple(map(str, labels))) == RIGHT


def test_a_label_spelt_another_way_in_one_row_does_not_part_its_trial(tmp_path):
    column = held(WORDS, "")
    column[200:204] = "LEFT", " Left", "Left.", "\N{FULLWIDTH LATIN CAPITAL LETTER L}eft"
    assert cues(table(tmp_path / "a.csv", {"Direction": column}), WORDS) == RIGHT


def test_a_channel_that_starts_flat_or_is_dead_remains_eeg(tmp_path):
    eeg = EEG_UV.copy()
    eeg[0, :500], eeg[1] = 0, 0
    path = table(tmp_path / "a.csv", {"subject": np.full(eeg.shape[1], 7)}, ("front", "ch2", "ch3"), eeg)
    assert describe(path, Hints(sfreq=SFREQ))["channels"] == ["front", "ch2", "ch3"]


def test_the_zeros_between_pulses_are_no_class(tmp_path):
    with pytest.raises(InputError, match='no event "0"'):
        read(table(tmp_path / "a.csv", {"marker": held((0, 1, 2), 0, 3)}), (0, 1, 2))


def test_a_trial_number_parts_trials_that_follow_without_a_pause(tmp_path):
    columns = {"trial": np.cumsum(numbers() > 0), "label": held((0, 1, 2), "", 600)}
    assert cues(table(tmp_path / "a.csv", columns), (0, 1, 2)) == RIGHT


def test_counters_blocks_and_contact_quality_are_not_taken_for_the_codes(tmp_path):
    columns = {
        "MarkerIndex": numbers(),
        "Nr": numbers(),
        "Marker": held((1, 1, 1), 0, 1, shift=-50),
        "MarkerValueInt": held(CODES, 0, 1),
        "CQ_C3": held(CODES, 4, shift=150),
        "block": 1 + np.arange(EEG_UV.shape[1]) // 3700,
    }
    assert cues(table(tmp_path / "a.csv", columns), CODES) == RIGHT
    raw(columns, scale=1e-6).export(tmp_path / "a.edf", physical_range="channelwise", verbose="error")
    assert cues(tmp_path / "a.edf", CODES) == RIGHT


def test_a_channel_of_labels_among_numbered_ones_is_no_eeg(tmp_path):
    assert cues(raw({"condition": held(CODES, 0)}, sites=("E1", "E2", "E3")), CODES) == RIGHT
    assert cues(xdf(tmp_path / "a.xdf", channels={"condition": held((0, 1, 2), -1)}), (0, 1, 2)) == RIGHT


@pytest.mark.parametrize("status", [0x1D0000, -0x630000, 0x1DFF00])
def test_status_bits_are_no_part_of_a_code(tmp_path, status):
    levels = held(CODES, 0, 5) + status
    levels[2000:4302] += 0x20000  # The amplifier's state changes, once in the middle of a pulse.
    assert cues(xdf(tmp_path / "a.xdf", channels={"Trig1": levels}), CODES) == RIGHT
    assert cues(raw({"Status": levels}, kind="stim"), CODES) == RIGHT


def test_a_large_code_is_kept_whole(tmp_path):
    codes = (100001, 100002, 100003)
    assert cues(table(tmp_path / "a.csv", {"marker": held(codes, 0, 1)}), codes) == RIGHT


@pytest.mark.parametrize(
    "events",
    [
        "left_hand=1,right_hand=2,feet=3,left_hand=11,right_hand=12,feet=13",
        {"left_hand": [1, 11], "right_hand": ["2", 12], "feet": (3, 13)},
    ],
)
def test_a_task_may_have_several_labels(events):
    assert cues(raw(notes=marks(("1", "2", "3"))[:9] + marks(("11", "12", "13"))[9:]), events) == RIGHT


@pytest.mark.parametrize("form", ["Stimulus/S  {}", "S  {}", "s{}", "Stimulus/{}"])
def test_brainvision_labels_may_be_short_and_never_match_a_response(form):
    notes = marks([f"Stimulus/S  {n}" for n in CODES]) + marks([f"Response/R  {n}" for n in CODES], 0.6)
    assert cues(raw(notes=notes), tuple(map(form.format, CODES))) == RIGHT
    assert cues(raw(notes=notes[: len(RIGHT)]), CODES) == RIGHT
    with pytest.raises(InputError, match=r'(?s)"Stimulus".*"Response".*left_hand=Stimulus/S  1'):
        read(raw(notes=notes), CODES)


@pytest.mark.parametrize(
    "form", ['{{"n": {}, "cue": "{}"}}', '{{"n": {}, "a": {{"b": "{}"}}}}', "n={};cue={}"]
)
def test_a_field_of_a_marker_is_a_label(tmp_path, form):
    notes = [(time_s, form.format(n, word)) for n, (time_s, word) in enumerate(marks(WORDS))]
    assert cues(xdf(tmp_path / "a.xdf", [("task", notes)]), WORDS) == RIGHT


def test_streams_are_merged_only_where_they_agree_or_continue_each_other(tmp_path):
    streams = [("cues", marks(CODES)[:9]), ("cues", marks(CODES)[9:]), ("echo", marks(CODES, 0.08)[1:])]
    assert cues(xdf(tmp_path / "a.xdf", streams), CODES) == RIGHT
    path = xdf(tmp_path / "b.xdf", [("a", marks(TASKS)), ("b", marks(TASKS, 1.5))])
    assert '"a": feet (6)' in describe(path, Hints())["problems"][0]
    assert cues(path, tuple(f"a/{task}" for task in TASKS)) == RIGHT
    assert cues(path, tuple(f"b/{task}" for task in TASKS)) == [(at + 1.5, task) for at, task in RIGHT]


def test_cues_that_only_look_like_tasks_are_not_dropped_in_silence():
    with pytest.warns(TwinWarning, match="Left are not used"):
        read(raw(notes=marks(("Left", "Tongue", "Feet"))))


@pytest.mark.parametrize(
    ("pattern", "labels", "events"),
    [
        ("{}.csv", TASKS, None),
        ("day1_{}_02.csv", ("LeftHand", "right-hand", "FEET"), None),
        ("{}/01.csv", TASKS, None),
        ("mi_{}.csv", ("a", "b", "c"), ("a", "b", "c")),
        ("{}.csv", CODES, ("file/1", "file/2", "file/3")),
    ],
)
def test_a_file_of_one_task_is_cut_into_trials_by_its_name(tmp_path, pattern, labels, events):
    for at, label in enumerate(labels):
        table(tmp_path / pattern.format(label), {}, eeg=EEG_UV[:, 3000 * at :][:, : 1000 + 400 * at])
    with pytest.warns(TwinWarning, match="taken from the name"):
        found = [(event.label, event.duration_s) for one in read(tmp_path, events) for event in one.events]
    assert sorted(found) == [("feet", 4)] * 4 + [("left_hand", 4)] * 2 + [("right_hand", 4)] * 3


def test_a_name_is_no_label_beside_markers_or_as_a_bare_number(tmp_path):
    assert cues(table(tmp_path / "a" / "feet.csv", {"marker": held(CODES, 0, 1)})) == []
    for run in CODES:
        table(tmp_path / "b" / f"run{run}.csv", {}, eeg=EEG_UV[:, 1000 * run :][:, :900])
    with pytest.raises(InputError, match='no event "1"'):
        read(tmp_path / "b", CODES)


def test_a_table_sorted_by_class_is_cut_into_trials(tmp_path):
    path = table(tmp_path / "a.csv", {"y": np.arange(EEG_UV.shape[1]) // 3634})
    with pytest.warns(TwinWarning, match="long stretches"):
        assert [task for _, task in cues(path, (0, 1, 2))] == [task for task in TASKS for _ in range(9)]


def phases(path):
    notes = [
        (time_s + shift_s, json.dumps({"event": phase, "side": word}))
        for time_s, word in marks(WORDS)
        for phase, shift_s in (("start", 0), ("end", 4))
    ]
    return xdf(path / "a.xdf", [("task", notes)])


def framed(path):
    notes = marks(("21", "22", "23")) + marks(("10",) * 3, -0.9) + marks(("99",) * 3, 4)
    raw(notes=notes).save(path / "a_raw.fif", verbose="error")
    return path / "a_raw.fif"


def by_name(path):
    for at, name in enumerate(("push", "pull", "lift")):
        table(path / f"me_{name}.csv", {}, eeg=EEG_UV[:, 2400 * at :][:, :2400])
    return path


def two_streams(path):
    return xdf(path / "a.xdf", [("buttons", marks(CODES, 1.3)), ("paradigm", marks(CODES))])


@pytest.mark.filterwarnings("default::hardware._common.errors.TwinWarning")
@pytest.mark.parametrize(
    ("make", "flags", "listed"),
    [
        (lambda path: table(path / "a b.csv", {"Way": held(WORDS, "Rest")}), "", '"Way": Foot (6), Left (6)'),
        (
            lambda path: table(path / "a.csv", {"y": held((0, 1, 2), -1)}),
            "--tasks a,b",
            '"y": -1 (19), 0 (6)',
        ),
        (framed, "--events=left_hand=T1,feet=T2", "21 (6)"),
        (two_streams, "", '"buttons": 1 (6)'),
        (two_streams, "--events left_hand=1,right_hand=2,feet=3", '"buttons": 1 (6)'),
        (phases, "--events left_hand=left,right_hand=right,feet=foot", '"task.side@end"'),
        (by_name, "--save live.npz", "me_lift.csv"),
    ],
)
def test_the_command_that_an_error_suggests_works(tmp_path, capsys, monkeypatch, make, flags, listed):
    source = make(tmp_path)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["calibrate", "--eeg", str(source), "--sfreq", "100", "--json", *flags.split()])
    message, _, command = capsys.readouterr().err.rpartition("\nTry: bci-twin ")
    assert listed in message, command
    with pytest.raises(SystemExit) as ended:
        main(shlex.split(command))
    assert not ended.value.code
    assert json.loads(capsys.readouterr().out)["trials"] == len(RIGHT)
    assert source.is_dir() or cues(source, shlex.split(command)[-1]) == RIGHT


def test_info_lists_the_candidates_and_tells_flashes_by_their_pace(tmp_path):
    column = np.zeros(EEG_UV.shape[1], dtype=int)
    column[100:6100:12] = np.where(np.random.default_rng(0).permutation(500) < 100, 7, 8)
    result = describe(table(tmp_path / "a.csv", {"flash": column}), Hints(sfreq=SFREQ))
    assert result["candidates"] == {"flash": {"7": 100, "8": 400}}
    assert result["suggested_events"] == "nontarget=8,target=7"


def test_bids_tables_are_inherited_from_the_nearest_level_that_fits(tmp_path):
    def events(name, label):
        (root / name).write_text(f"onset\tduration\ttrial_type\tside\n9\t4\t{label}\tup\n")

    root = tmp_path / "set"
    (folder := root / "sub-01" / "ses-1" / "eeg").mkdir(parents=True)
    path = table(folder / "sub-01_ses-1_task-mi_run-1_eeg.csv", {"marker": held(TASKS, "", 1)})
    events("../task-mi_events.tsv", "feet")
    events("task-other_events.tsv", "feet")
    events("sub-01/sub-01_task-mi_run-10_events.tsv", "feet")
    assert cues(path) == RIGHT
    events("task-mi_events.tsv", "feet")
    assert cues(path) == [(9, "feet")]
    events("sub-01/sub-01_task-mi_events.tsv", "cue")
    assert cues(path, {"left_hand": "up"}) == cues(path, {"left_hand": "cue"}) == [(9, "left_hand")]
    (root / "sub-01/ses-1/sub-01_ses-1_channels.tsv").write_text("name\ttype\tstatus\nC3\tEEG\tbad\n")
    assert read(path)[0].channels == ("Cz", "C4")
    assert describe(path, Hints(sfreq=SFREQ))["faults"] == ["marked bad, and left out: C3"]


def test_no_command_is_suggested_that_cannot_work():
    with pytest.raises(InputError, match=r"(?s)1 \(2\).*No two of these"):
        read(raw(notes=marks(("1", "2", "3"))[:6]), WORDS)
    with pytest.raises(InputError, match=r"(?s)1 \(6\).*target=2,nontarget=1.$"):
        require_markers(read(raw(notes=marks(("1", "2", "3")))))
