"""BrainFlow's own synthetic and playback boards. No other is ever connected."""

import sys
import time
from contextlib import closing

import numpy as np
import pytest

from hardware._common.errors import DeviceError, InputError
from hardware.drivers.eeg.boards import BrainFlowBoard, _board, _library
from hardware.rig import read_rig
from sim.live.drivers import open_eeg

brainflow = pytest.importorskip("brainflow")

PLAYBACK = """[eeg]
board = "PLAYBACK_FILE_BOARD"
options = { file = "cyton.csv", master_board = "cyton" }
stale_s = 0.6
"""


@pytest.fixture
def rig(tmp_path):
    """Write a rig beside 1.2 s of a Cyton, whose input n holds 1000 n microvolts plus the sample's number."""
    table = np.zeros((24, 300))
    table[1:9] = 1000 * np.arange(1, 9)[:, None] + np.arange(300)
    table[22] = 1.6e9 + np.arange(300) / 250
    np.savetxt(tmp_path / "cyton.csv", table.T, "%f", "\t")  # as DataFilter.write_file does

    def rig(text):
        (tmp_path / "rig.toml").write_text(text)
        return read_rig(tmp_path / "rig.toml")

    return rig


def test_a_played_file_arrives_in_volts_under_the_users_names_and_its_end_is_a_fault(rig, eventually):
    chunks, began_s = [], time.monotonic()
    with closing(open_eeg(rig(PLAYBACK + 'channels = ["-", "c4", "-", "-", "Cz", "-", "-", "-"]'))) as eeg:
        assert (eeg.channels, eeg.sfreq) == (("C4", "Cz"), 250)
        eeg.start(lambda: time.monotonic() - began_s)
        started_s = time.monotonic() - began_s
        with pytest.raises(DeviceError, match="file has ended"):
            eventually(lambda: chunks.append(eeg.read()))
    microvolts = np.hstack([chunk.samples for chunk in chunks]) * 1e6
    np.testing.assert_allclose(microvolts[1] - microvolts[0], 3000)
    assert microvolts[0].max() == pytest.approx(2299, abs=1.1) and microvolts.shape[1] > 150
    assert next(chunk for chunk in chunks if chunk.samples.size).start_s == pytest.approx(started_s, abs=0.2)


def played(tmp_path, master, numbers, value=1.0):
    """Play a file with these package numbers, and give its samples and the losses that were counted."""
    described = _library().BoardShim.get_board_descr(_board(master)[1])
    table = np.full((described["num_rows"], len(numbers)), value)
    table[described["package_num_channel"]] = numbers
    table[described["timestamp_channel"]] = 1.6e9 + np.arange(len(numbers)) / 2000
    np.savetxt(tmp_path / "played.csv", table.T, "%f", "\t")
    options = {"file": str(tmp_path / "played.csv"), "master_board": master}
    named = "eeg_names" in described and not master.startswith("cyton")
    channels = None if named else ["Cz"] + ["-"] * (len(described["eeg_channels"]) - 1)
    pulls, deadline_s = [], time.monotonic() + 10
    with closing(BrainFlowBoard("playback_file", options=options, channels=channels)) as board:
        while sum(len(pull.stamps_s) for pull in pulls) < len(numbers) and time.monotonic() < deadline_s:
            pulls += filter(None, [board.pull()])
    losses = [int(n) for pull in pulls if pull.lost is not None for n in pull.lost if n]
    return np.hstack([pull.samples for pull in pulls]), losses


@pytest.mark.parametrize(("master", "value"), [("ant_neuro_ee_411", 20e-6), ("cyton", 20.0)])
def test_ant_neuro_gives_volts_and_the_others_microvolts(tmp_path, master, value):
    np.testing.assert_allclose(played(tmp_path, master, range(10), value)[0], 20e-6)


@pytest.mark.parametrize(
    ("master", "numbers", "losses"),
    [
        ("cyton", [253, 254, 255, 0, 1, 3], [1]),
        ("cyton", [253, 254, 1, 2], [2]),
        ("cyton", [0] * 9, []),
        ("cyton_daisy", [252, 254, 0, 2, 6], [1]),
        ("ganglion", [199, 199, 200, 200, 0, 101, 101, 103, 103], [2]),
        ("ganglion_native", [198, 198, 199, 199, 100, 100], []),
        ("muse_2", np.repeat([65534, 65535, 0, 2], 12), [12]),
        ("ant_neuro_ee_411", [254, 255, 256, 557, 0, 1], [300]),
        ("crown", [0, 5, 3, 90], []),
    ],
)
def test_package_numbers_show_each_loss_and_no_wrap(tmp_path, master, numbers, losses):
    assert played(tmp_path, master, numbers)[1] == losses


def test_brainflows_own_counter_wraps_without_a_loss():
    numbered = []
    with closing(BrainFlowBoard("synthetic")) as board:
        while len(numbered) < 270:
            numbered += list(pull.lost) if (pull := board.pull()) else []
    assert not any(numbered)


def test_a_headset_brings_its_own_names_and_is_freed_on_closing(rig):
    for board in ('"synthetic"', "-1"):
        with closing(open_eeg(rig(f'eeg = {{ board = {board}, channels = ["C4", "C3"] }}'))) as eeg:
            assert eeg.channels == ("C4", "C3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAYBACK, "names no electrodes.* 8 channels"),
        (PLAYBACK.replace("cyton.csv", "gone.csv"), "no file .*gone.csv"),
        (PLAYBACK.replace(', master_board = "cyton"', ""), "master_board"),
        (PLAYBACK.replace('"cyton"', '"emotibit"'), "no EEG channels"),
        ('eeg = { board = "synthetik" }', 'Did you mean "synthetic"'),
        ('eeg = { board = "synthetic", options = { serialport = "x" } }', 'Did you mean "serial_port"'),
        ('eeg = { board = "synthetic", options = { timeout = "5" } }', "whole number"),
        ('eeg = { board = "synthetic", name = "Muse" }', "Keep one"),
        ("eeg = { options = { timeout = 5 } }", "Name one as `board`"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(rig, text, message):
    with pytest.raises(InputError, match=message):
        open_eeg(rig(text))


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(DeviceError, match="extra brainflow"):
        BrainFlowBoard("synthetic")
