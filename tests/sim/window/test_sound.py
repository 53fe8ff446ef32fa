"""The tones, as far as the audio device."""

import time

import numpy as np
import pygame
import pytest

from hardware.contracts.dialogue import (
    LEFT,
    RIGHT,
    Phase,
    Screen,
)
from hardware.rig import DisplayTable
from sim.window import theme
from sim.window.rider.feedback import Tone
from sim.window.rider.sound import NOTES_HZ, RATE_HZ, Speaker


def test_an_imagery_cue_shows_and_sounds_once_and_only_after_the_warning(open_timed, monkeypatch):
    timed, beeps, shown = open_timed(), [], []
    monkeypatch.setattr(Speaker, "play", lambda *_: beeps.append(timed.time_s))
    for phase in (Phase.READY, Phase.TASK, Phase.TASK):
        timed.window.show(Screen(phase, cue=LEFT))
        timed.wait()
        shown.append(timed.count(timed.rider, theme.GREEN, "rider") > 0)
    assert shown == [False, True, True]
    assert beeps == [pytest.approx(0.1)]


def test_the_tones_reach_the_audio_device_one_after_the_other(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(tmp_path / "sound.raw"))
    speaker = Speaker(on=True)
    try:
        speaker.play(Tone.ACCEPTED)
        speaker.play(Tone.QUESTION)
        assert pygame.mixer.get_busy()
        for _ in range(400):
            time.sleep(0.05 * pygame.mixer.get_busy())
    finally:
        pygame.mixer.quit()
    samples = np.fromfile(tmp_path / "sound.raw", np.int16)
    loud = np.flatnonzero(np.abs(samples) > 3000)
    notes = [samples[run[0] : run[-1]] for run in np.split(loud, np.flatnonzero(np.diff(loud) > 500) + 1)]
    pitches_hz = [np.abs(np.fft.rfft(note, RATE_HZ)).argmax() for note in notes]
    assert pitches_hz == pytest.approx([*NOTES_HZ[Tone.ACCEPTED], *NOTES_HZ[Tone.QUESTION]], abs=5)


def test_m_mutes_and_the_rig_opens_no_audio_device(open_timed):
    timed = open_timed()
    for cue, sounds in ((LEFT, False), (RIGHT, True)):
        timed.keys("key", "m")
        timed.window.show(Screen(Phase.TASK, cue=cue))
        timed.wait(0.02)
        assert pygame.mixer.get_busy() is sounds
    timed.window.close()
    silent = open_timed(display=DisplayTable(sound=False))
    silent.window.show(Screen(Phase.TASK, cue=LEFT))
    silent.wait()
    assert pygame.mixer.get_init() is None
