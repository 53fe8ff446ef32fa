import json
import os
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from hardware._common.errors import DeviceError
from hardware.contracts.dialogue import Evidence, Flash, Phase, Screen, steering
from hardware.contracts.eeg import EEGChunk
from hardware.drivers.eeg.stream import EEGStream
from hardware.drivers.lsl import config as lsl_config
from hardware.drivers.lsl.amplifier import LslInlet
from hardware.drivers.lsl.config import confine_to_loopback, library
from hardware.drivers.lsl.markers import LslDisplay, ScreenInlet
from hardware.drivers.lsl.signals import SignalInlet, SignalOutlet
from hardware.emulators.lsl import LslAmplifier


def opened(stale_s=1.0, **options):
    return EEGStream(LslInlet(**options), stale_s=stale_s)


def clock(reading_s=0.0):
    zero_s = time.monotonic() - reading_s
    return lambda: time.monotonic() - zero_s


@contextmanager
def streaming(push, now):
    """Push 200 Hz samples that hold the time, on the clock `now`, at which they were taken."""
    done = threading.Event()

    def run():
        start_s = now()
        while not done.wait(max(start_s + 0.05 - now(), 0)):
            push(start_s + np.arange(10) / 200)
            start_s += 0.05

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def amplified(name, now):
    with (
        closing(LslAmplifier(name, ["C3", "Cz"], 200.0)) as amplifier,
        streaming(lambda t: amplifier.push(EEGChunk(np.array([t, -t]) * 1e-6, t[0]), now), now),
        closing(opened(name=name, stale_s=1.0)) as eeg,
    ):
        yield amplifier, eeg


def test_samples_arrive_in_volts_seamless_and_on_the_loops_clock(eventually):
    now = clock()
    with amplified("seamless", now) as (amplifier, eeg):
        assert (eeg.channels, eeg.sfreq) == (("C3", "Cz"), 200.0)
        eeg.start(lambda: now() + 7)
        chunks = [eventually(lambda: (c := eeg.read(now() + 7)).samples.size and c) for _ in range(6)]
        assert all(b.start_s == a.start_s + a.samples.shape[1] / 200 for a, b in pairwise(chunks))
        for chunk in chunks:
            assert chunk.samples[:, 0] * 1e6 == pytest.approx(
                [chunk.start_s - 7, 7 - chunk.start_s], abs=0.002
            )
        assert eeg.gaps == 0
        amplifier.inject("nan")
        eventually(lambda: np.isnan(eeg.read().samples).any())


@pytest.mark.parametrize(("fault", "message"), [("silence", "no EEG for.*battery"), ("unplug", "was lost")])
def test_a_dead_amplifier_is_an_error(fault, message, eventually):
    with amplified(fault, clock()) as (amplifier, eeg):
        amplifier.inject(fault)
        with pytest.raises(DeviceError, match=message):
            eventually(lambda: eeg.read() is None)


def foreign(name, now, stamp, keep=lambda t: True):
    lsl = library()
    outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "EEG", 5, 200, "float32", name))
    return streaming(lambda t: keep(t[0]) and outlet.push_chunk([[x] * 5 for x in t], stamp(t[-1])), now)


def test_a_muse_in_unix_time_is_aligned_and_its_dropout_shows(eventually):
    now, lost = clock(), [np.inf]
    zero_s = time.time() - now()
    with (
        foreign("Muse-1", now, lambda t: zero_s + t, lambda t: not lost[0] < t < lost[0] + 0.2),
        closing(opened(name="Muse-1", stale_s=2.0)) as eeg,
    ):
        assert eeg.channels == ("TP9", "AF7", "AF8", "TP10")
        eeg.start(now)
        lost[0] = now() + 0.2
        eventually(lambda: eeg.gaps)
        before, after = eeg.read(), eeg.read()
    assert after.start_s - before.start_s - before.samples.shape[1] / 200 == pytest.approx(0.2, abs=0.005)
    assert after.samples[0, 0] * 1e6 == pytest.approx(after.start_s, abs=0.005)


def test_muselsls_stamps_after_ten_lost_packets_do_not_move_its_samples(eventually):
    now = clock()
    zero_s = time.time() - now()
    with foreign("Muse", now, lambda t: zero_s + t + 10 * 24 / 256), closing(opened(name="Muse")) as eeg:
        eeg.start(now)
        chunks = [eventually(lambda: (c := eeg.read()).samples.size and c) for _ in range(3)]
    assert min(abs(chunk.start_s - chunk.samples[0, 0] * 1e6) for chunk in chunks) < 0.15


def test_a_cytons_bursts_are_blamed_on_its_dongle(eventually):
    lsl, held = library(), []
    outlet = lsl.StreamOutlet(lsl.StreamInfo("obci_eeg1", "EEG", 1, 200, "float32", "openbcigui"))

    def push(times_s):
        held.extend([time_s] for time_s in times_s)
        if len(held) == 100:
            outlet.push_chunk(held)
            held.clear()

    with (
        streaming(push, clock()),
        closing(opened(0.3, name="obci_eeg1", channels=["C3"])) as eeg,
        pytest.raises(DeviceError, match=r"bursts of .*\n.*FTDI latency timer"),
    ):
        eventually(lambda: eeg.read() is None)


def test_stamps_on_an_unknown_clock_are_refused():
    with foreign("Muse-2", clock(), lambda t: t - 1e6), pytest.raises(DeviceError, match="time stamps"):
        opened(name="Muse-2")


def test_no_stream_or_several_lists_the_visible_ones():
    with closing(LslAmplifier("one", ["C3"], 100)), closing(LslAmplifier("two", ["C3"], 100)):
        with pytest.raises(DeviceError, match=r'could be the EEG.*"one".*"two"'):
            opened()
        with pytest.raises(DeviceError, match=r'"three" appeared.*"one".*"two"'):
            opened(name="three", timeout_s=0.6)


def test_the_screen_crosses_whole_as_runs_come_and_go(eventually):
    now, evidence = clock(), Evidence(np.array([0.1, 0.9]), np.int64(1))
    with closing(ScreenInlet("screen")) as inlet:
        for _ in range(2):
            with closing(LslDisplay("screen", ["left_hand", "right_hand"], now)) as display:
                assert display.wait_for_listener(5)
                display.show(
                    Screen(Phase.TASK, steering(0.5, 1), evidence, 1, cue=0, progress=(0.5, 1), taken=0)
                )
                seen = eventually(lambda: (s := inlet.poll(now)).phase is Phase.TASK and s)
                assert (seen.prompt, seen.light, seen.cue, seen.evidence.choice) == (
                    steering(0.5, 1),
                    1,
                    0,
                    1,
                )
                assert (seen.progress, seen.taken) == ((0.5, 1), 0)
                display.show(Screen(Phase.ATTEND, None, evidence, flashes=(Flash(3, 2.5),)))
                later = eventually(lambda: (s := inlet.poll(lambda: now() + 10)).flashes and s)
                assert later.flashes == (Flash(3, pytest.approx(12.5, abs=0.002)),)
                assert later.evidence is seen.evidence
                assert not inlet.poll(now).flashes
                display.show(Screen(Phase.FREE, None, Evidence(evidence.probabilities, 1)))
                again = eventually(lambda: (s := inlet.poll(now)).phase is Phase.FREE and s)
                assert again.evidence is not seen.evidence
            eventually(lambda: inlet.poll(now).phase is Phase.RELAX)


def test_only_changes_and_true_flashes_are_marked(eventually):
    screen, texts = Screen(evidence=Evidence(np.array([1.0, 0.0]), 0), flashes=(Flash(1, 0.0),)), []
    with closing(SignalInlet("marks")) as inlet:
        with closing(LslDisplay("marks", ["feet", "rest"], clock(), own_flashes=False)) as display:
            assert display.wait_for_listener(5)
            display.show(screen)
            display.show(screen)
            display.flashed(Flash(2, 0.01))
            display.mark("end")
        eventually(lambda: texts.extend(inlet.poll()) or len(texts) >= 3)
    shown, flash, mark = map(json.loads, texts)
    assert shown["decision"] == {"number": 1, "probabilities": [1, 0], "choice": 0, "class": "feet"}
    assert (flash["cell"], mark["text"]) == (2, "end")


def test_a_signal_comes_from_a_process_that_exits_quietly(eventually):
    code = (
        "from hardware.drivers.lsl.signals import SignalOutlet\n"
        "o = SignalOutlet('goal'); assert o.wait_for_listener(10); o.send('goal'); o.close(); o.close()"
    )
    with closing(SignalInlet("goal")) as inlet:
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60)
        assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
        assert eventually(inlet.poll) == ["goal"]


@pytest.mark.parametrize("text", [None, "no settings", "[multicast]\nResolveScope = mashine"])
def test_unusable_settings_are_refused_rather_than_broadcast(text, tmp_path, monkeypatch):
    library()
    if text:
        (tmp_path / "lsl.cfg").write_text(text)
    monkeypatch.setitem(os.environ, "LSLAPICFG", str(tmp_path / "lsl.cfg"))
    for use in (confine_to_loopback, opened, lambda: SignalOutlet("x")):
        with pytest.raises(DeviceError, match="cannot be read"):
            use()


def test_confinement_hands_liblsl_the_loopback_settings(monkeypatch):
    given = []
    monkeypatch.setitem(sys.modules, "pylsl", SimpleNamespace(set_config_content=given.append))
    monkeypatch.setattr(lsl_config, "_loaded", None)
    monkeypatch.setattr(lsl_config, "_confined", False)
    monkeypatch.delenv("LSLAPICFG")
    confine_to_loopback()
    library()
    assert set(lsl_config.LOOPBACK.splitlines()) <= set(given[0].splitlines())


def test_a_missing_library_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    monkeypatch.setattr(lsl_config, "_loaded", None)
    with pytest.raises(DeviceError, match="pip install"):
        opened()
