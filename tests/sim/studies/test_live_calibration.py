"""Live calibration on a clock that does not wait. The person's EEG tells what the screen showed them."""

import os
import re
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from eegsynth.io.recordings import read_recordings
from hardware._common.errors import DeviceError
from hardware.contracts.dialogue import Phase, Screen
from hardware.contracts.eeg import EEGChunk
from sim.live import station, supervisor
from sim.live.clock import StepClock

LIVE = ("calibrate", "--eeg", "lsl", "--out", "session", "--json")
CUED = ("--tasks", "left_hand,right_hand", "--controller", "turn-by-turn", "--decoder", "csp")
SELF_PACED = ("--tasks", "left_hand,right_hand", "--controller", "copilot", "--decoder", "csp")
P300 = ("--world", "arena", "--interval", 0.125)
MINE = """
from sklearn.dummy import DummyClassifier

class Broken(DummyClassifier):
    def fit(self, epochs, labels):
        raise ValueError("no such layer")

class Picky(DummyClassifier):
    def fit(self, epochs, labels):
        assert epochs.std() < 1e-5, "too loud"
        return super().fit(epochs, labels)
"""


class Lab(StepClock):
    """The clock, the marker stream and the amplifier. A cue raises the level of the channel of its number."""

    channels, sfreq = ("C3", "C4", "Cz", "Pz"), 100.0
    exact_s = StepClock.now_s

    def __init__(self):
        super().__init__()
        self.rng = np.random.default_rng(0)
        self.levels_v = np.full(4, 1e-5)
        self.screens = [Screen()]
        self.silent = range(0)
        self.close = self.mark = lambda *_: None
        self.wait_for_listener = bool
        self.show = self.screens.append

    def restart(self):
        self._steps = 0

    def start(self, now):
        self._read_s = now()

    def read(self, until_s=None):
        start_s, self._read_s = self._read_s, self.now_s()
        if len(self.screens) in self.silent:
            raise DeviceError("no EEG")
        samples = self.levels_v[:, None] * self.rng.standard_normal(
            (4, round(100 * (self._read_s - start_s)))
        )
        if self.screens[-1].phase is Phase.TASK:
            samples[self.screens[-1].cue] *= 5
        return EEGChunk(samples, start_s)

    @property
    def has_cued(self):
        return any(screen.cue is not None for screen in self.screens)


@pytest.fixture
def lab(cli, monkeypatch):
    lab = Lab()
    for name in ("open_eeg", "LslDisplay", "WallClock", "prepare_lsl"):
        monkeypatch.setattr(station, name, lambda *_, **__: lab)
    monkeypatch.setattr(station.Station, "_open_window", lambda *_, **__: None)
    monkeypatch.setattr("sim.studies.calibrate.cueing._SAVE_EVERY", 1000)
    Path("mine.py").write_text(MINE)
    return lab


@pytest.mark.parametrize(("flags", "least"), [(CUED, 5), (SELF_PACED, 6), (P300, 21)])
def test_too_few_trials_are_refused_with_the_least_that_works(cli, lab, flags, least):
    outcome = cli(*LIVE, *flags, "--trials", least - 1)
    assert outcome.code == 2 and f"least that works is --trials {least}." in outcome.err
    assert not lab.has_cued and not Path("session").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--tasks", "auto", "--decoder", "csp", "--trials", 5), "least that works"),
        (("--controller", "copilot", "--decoder", "ssvep", "--band", "5,40", "--trials", 2), "least that"),
        ((*CUED, "--channels", "C3,Oz"), "has no Oz"),
        (("--decoder", "sources", "--channels", "C3,C4"), "dry run"),
        ((*CUED, "--band", "8,70"), "more than 140 samples"),
        (("--decoder", "mine.py:Broken"), "no such layer"),
        (("--save", "mine.py/anna.npz"), "--save"),
        (("--save", "session"), "--save"),
    ],
)
def test_what_cannot_be_fitted_or_saved_is_refused_before_the_first_cue(cli, lab, flags, cause):
    outcome = cli(*LIVE, *flags)
    assert outcome.code == 2 and cause in outcome.err
    assert not lab.has_cued and not Path("session").exists()


def test_a_participant_is_refused_where_nobody_is_recorded(cli):
    outcome = cli("calibrate", "--participant", "P07")
    assert outcome.code == 2 and "--participant" in outcome.err


def test_a_dead_electrode_passes_only_if_the_decoder_does_not_need_it(cli, lab):
    lab.levels_v[3] = 0
    refused = cli(*LIVE, *CUED, "--yes")
    assert refused.code == 3 and "dead: Pz (flat)" in refused.err and not lab.has_cued
    outcome = cli(*LIVE, *CUED, "--yes", "--trials", 5, "--channels", "C3,C4,Cz")
    assert outcome.json["accuracy"] == 1 and re.search(r"Cz good, \d+ uV\s+Pz flat", outcome.err)
    assert re.search(r"Run 4 of 4, trial 2 of 2, 0:\d\d left", outcome.err)


def test_an_operator_cannot_start_with_every_electrode_dead(cli, lab, monkeypatch):
    lab.levels_v[:] = 0
    monkeypatch.setattr(supervisor, "_has_terminal", lambda: True)
    monkeypatch.setattr(supervisor, "_entered", lambda: True)
    outcome = cli(*LIVE, *CUED)
    assert outcome.code == 2 and "flat" in outcome.err and not lab.has_cued


def test_a_fit_that_fails_afterwards_says_how_to_fit_the_recording(cli, lab):
    outcome = cli(*LIVE, *CUED, "--decoder", "mine.py:Picky", "--trials", 5)
    assert outcome.code == 2 and "too loud" in outcome.err
    advised = re.search(r"calibrate with (.*)\.\n", outcome.err)[1].split()
    assert cli("calibrate", *advised, "--decoder", "csp", "--json").json["accuracy"] == 1


@pytest.mark.parametrize(
    ("flags", "trials", "counts"),
    [
        (CUED, 5, {"left_hand": 5, "right_hand": 5}),
        (SELF_PACED, 6, {"left_hand": 8, "right_hand": 8}),
        (P300, 21, {"target": 24, "nontarget": 96}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no signal")
def test_pauses_cost_no_trial_and_shift_no_label(cli, lab, monkeypatch, flags, trials, counts):
    presses = {22, 30, 65, 115, 120, 130, 290, 300} if flags != P300 else {22, 30, 65, 115, 120, 130}
    monkeypatch.setattr(
        supervisor, "_entered", lambda: len(lab.screens) in presses and not presses.remove(len(lab.screens))
    )
    lab.silent = range(70, 80)
    result = cli(*LIVE, *flags, "--yes", "--trials", trials).json
    runs = read_recordings(["session"])
    found = Counter(event.label for run in runs for event in run.events)
    assert {label: found[label] for label in counts} == counts
    assert found["BAD_pause"] == (3 if flags == P300 else 4) and found["BAD_gap"]
    assert sum(run.duration_s for run in runs) == pytest.approx((len(lab.screens) - 21) / 10, abs=0.05)
    assert flags == P300 or result["accuracy"] == 1
    raw = mne.io.read_raw_fif("session/run-1_raw.fif", verbose="error")
    for note in raw.annotations:
        if note["description"] in ("left_hand", "right_hand"):
            row = raw.get_data(tmin=note["onset"], tmax=note["onset"] + note["duration"])
            own = row[int(note["description"] == "right_hand")]
            assert min(own[:20].std(), own[-20:].std()) > 2e-5


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
@pytest.mark.parametrize("in_front", [True, False])
def test_enter_counts_once_and_a_background_job_leaves_the_terminal_alone(monkeypatch, in_front):
    keyboard, terminal = os.openpty()
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True, fileno=lambda: terminal))
    monkeypatch.setattr(os, "tcgetpgrp", lambda _: os.getpgrp() + (not in_front))
    assert not supervisor._entered()
    os.write(keyboard, b"\n")
    os.read(keyboard, 2)  # the echo
    assert [supervisor._entered(), supervisor._entered()] == [in_front, False]
    os.close(keyboard)
    os.close(terminal)
