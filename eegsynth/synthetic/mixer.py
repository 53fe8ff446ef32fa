"""A brain made of dipoles and noise, streamed sample by sample."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegsynth.synthetic.changes import Drift, Form
from eegsynth.synthetic.noise import Grid, generator
from eegsynth.synthetic.ongoing.artefacts import Blinks, Mains, Muscles
from eegsynth.synthetic.ongoing.background import Background
from eegsynth.synthetic.ongoing.periphery import Periphery
from eegsynth.synthetic.responses.evoked import Evoked
from eegsynth.synthetic.responses.flicker import Flicker
from eegsynth.synthetic.responses.imagery import Effort, Task, tasks_of
from eegsynth.synthetic.responses.movement import Movement
from eegsynth.synthetic.responses.rhythms import SOURCES, Rhythms
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError, look_up
from hardware.contracts.channels import MUSE_CHANNELS, PERIPHERAL_TYPES, normalise
from hardware.contracts.eeg import Floats
from hardware.contracts.lights import flicker_hz

_SFREQ_RANGE = (100.0, 4096.0)
MUSE_REFERENCE = "Fpz"


class SyntheticBrain:
    """The EEG of `subject` at any 10-05 channels, against linked ears; on a Muse's, against Fpz.

    The subject fixes the anatomy and `seed` the noise, so a decoder that was fitted on one seed works on
    another. Samples are made some seconds ahead, and the rhythms are rendered again when the task changes.
    Neither depends on how the samples are fetched, so chunk sizes cannot change a bit of the result.

    `HEOG`, `VEOG`, `EMG_L` and `EMG_R` may be among the channels. `day` matters to a subject who changes:
    calibration is day 0, and how a later day differs from it is drawn from `seed`.
    """

    def __init__(
        self,
        subject: Subject,
        channels: Sequence[str],
        sfreq: float,
        seed: np.random.SeedSequence,
        *,
        day: int = 0,
    ) -> None:
        low, high = _SFREQ_RANGE
        if not low <= sfreq <= high:
            raise InputError(
                f"synthetic EEG cannot be sampled at {sfreq:g} Hz. Choose {low:g} to {high:g} Hz."
            )
        if day < 0:
            raise InputError(f"there is no day {day}. Count from 0, the day of calibration.")
        self._subject = subject
        self._channels = _distinct(channels)
        self._grid = Grid(float(sfreq))
        scalp = tuple(name for name in self._channels if name not in PERIPHERAL_TYPES)
        peripheral = tuple(name for name in self._channels if name in PERIPHERAL_TYPES)
        if not scalp:
            raise InputError(f"{', '.join(peripheral)} hold no EEG. Add an electrode, such as C3.")
        self._sites = scalp
        self._on_muse = is_muse(scalp)
        if self._on_muse:
            subject = on_a_muse(subject)
            self._sites = (*scalp, MUSE_REFERENCE)
        self._rows = [(*self._sites, *peripheral).index(name) for name in self._channels]
        self._periphery = Periphery(subject, peripheral, self._grid, seed) if peripheral else None
        setting = (subject, self._sites, self._grid, seed)
        self._ongoing = Background(*setting), Blinks(*setting), Muscles(*setting), Mains(*setting)
        self._rhythms = Rhythms(*setting)
        self._evoked = Evoked(subject, self._sites, self.sfreq, seed)
        self._movement = Movement(subject, self._sites, seed)
        self._flicker = Flicker(subject, self._sites, self.sfreq)
        self._drift = _drift(*setting, day)
        gains = {electrode.name: electrode.gain for electrode in subject.electrodes}
        self._fixed_gains = np.array([[gains.get(name, 1.0)] for name in self._sites])
        self._is_altered = bool(self._on_muse or subject.electrodes or self._drift or self._periphery)
        self._tasks = tasks_of(subject)
        self._form = Form(subject.changes, day)
        self._trials = generator(seed, "trials")
        self._task, self._since_s = "rest", 0.0
        self._efforts: list[Effort] = []
        self._now = 0
        self._block_end = 0
        self._unchanging: Floats = np.empty((len(self._sites), 0))
        self._ahead = self._gains = self._peripheral = self._unchanging

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the rows that `generate` gives, in 10-05 spelling."""
        return self._channels

    @property
    def sfreq(self) -> float:
        """Samples a second."""
        return self._grid.sfreq

    def think(self, task: str | None) -> None:
        """Take up `task` from the next sample on. None is the same as `rest`, and `13hz` is a light."""
        name = "rest" if task is None else task
        if name == self._task:
            return
        rate_hz = flicker_hz(name)
        effect = Task({}, flicker_hz=rate_hz) if rate_hz else look_up("mental task", name, self._tasks)
        now_s = self._now / self.sfreq
        if self._task == "rest":
            self._form.rest(now_s - self._since_s)
        else:
            self._form.work(now_s - self._since_s)
            self._efforts[-1] = replace(self._efforts[-1], stop_s=now_s)
        if name != "rest":
            effort = Effort.draw(effect, now_s, self._subject, self._trials)
            form = self._form.factor
            mrp_strength = form * self._movement.draw_strength()
            self._efforts.append(replace(effort, strength=form * effort.strength, mrp_strength=mrp_strength))
        self._task, self._since_s = name, now_s
        self._ahead = self._ahead[:, :0]

    def evoke(self, stimulus: str) -> None:
        """Show a flash, `target` or `nontarget`, or a command, `correct` or `error`, at the next sample."""
        self._evoked.begin(stimulus, self._now / self.sfreq)

    def generate(self, n_samples: int) -> Floats:
        """Give the next samples in volts, shape (n_channels, n_samples)."""
        if 0 < n_samples <= self._ahead.shape[1]:
            return self._take(n_samples)
        samples = np.empty((len(self._channels), n_samples))
        done = 0
        while done < n_samples:
            if not self._ahead.size:
                self._ahead = self._render()
            count = min(n_samples - done, self._ahead.shape[1])
            samples[:, done : done + count] = self._take(count)
            done += count
        return samples

    def _take(self, count: int) -> Floats:
        samples, self._ahead = self._ahead[:, :count].copy(), self._ahead[:, count:]
        self._evoked.add_to(samples)
        if self._is_altered:
            samples = self._amplify(samples)
        self._now += count
        return samples

    def _amplify(self, scalp: Floats) -> Floats:
        """Turn the potentials of the next samples, which it overwrites, into the channels."""
        first = self._now % self._grid.block
        span = slice(first, first + scalp.shape[1])
        if self._on_muse:
            scalp = scalp - scalp[-1]
        if self._subject.electrodes:
            scalp *= self._fixed_gains
        if self._drift:
            scalp *= self._gains[:, span]
        if self._periphery:
            return np.vstack([scalp, self._peripheral[:, span]])[self._rows]
        return scalp[: len(self._channels)]

    def _advance(self) -> None:
        """Draw all of the next block that no task changes."""
        self._block_end += self._grid.block
        self._unchanging = self._ongoing[0].next_block()
        for part in self._ongoing[1:]:
            self._unchanging += part.next_block()
        if self._periphery:
            self._peripheral = self._periphery.next_block()
        if self._drift:
            self._gains, baselines = np.split(self._drift.next_block(), [len(self._sites)])
            self._rhythms.advance(baselines)
        else:
            self._rhythms.advance()

    def _render(self) -> Floats:
        """Give the samples from now to the end of the block, as they are if the task stays the same."""
        if self._now == self._block_end:
            self._advance()
        times_s = np.arange(self._now, self._block_end, dtype=float) / self.sfreq
        self._efforts = [effort for effort in self._efforts if effort.lingers_at(times_s[0])]
        samples = self._unchanging[:, -len(times_s) :] + self._rhythms.render(times_s, self._efforts)
        self._movement.add_to(samples, times_s, self._efforts)
        self._flicker.add_to(samples, times_s, self._efforts)
        return samples


def _drift(
    subject: Subject, sites: Sequence[str], grid: Grid, seed: np.random.SeedSequence, day: int
) -> Drift | None:
    """Give the drift of the electrodes' gains and then of the rhythms' baselines, if there is any."""
    changes = subject.changes
    gains = math.hypot(changes.daily_gain_drift * (day > 0), changes.run_gain_drift), changes.gain_drift
    baselines = (
        math.hypot(changes.daily_rhythm_drift * (day > 0), changes.run_rhythm_drift),
        changes.rhythm_drift,
    )
    spreads = dict.fromkeys(sites, gains) | dict.fromkeys(SOURCES, baselines)
    return Drift(spreads, changes.drift_s, grid, seed, day) if any(gains + baselines) else None


def _distinct(channels: Sequence[str]) -> tuple[str, ...]:
    names = tuple(name.upper() if name.upper() in PERIPHERAL_TYPES else normalise(name) for name in channels)
    if not names:
        raise InputError("no channels were given. Name at least one, such as C3.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"the channels name {', '.join(twice)} more than once. Give each electrode once.")
    return names


def is_muse(channels: Sequence[str]) -> bool:
    """Tell whether all of the channels are those of a Muse headband."""
    return set(channels) <= set(MUSE_CHANNELS)


def on_a_muse(subject: Subject) -> Subject:
    """Give the person with the ongoing EEG that a Muse records: smaller, flatter and with more hum.

    The factors are empirical. They bring the spectrum of `trained` to that of real Muse recordings,
    which hold far less slow activity and fewer blinks than those of a laboratory amplifier.
    """
    return subject.model_copy(
        update={
            "background_uv": 0.3 * subject.background_uv,
            "background_exponent": 0.45 * subject.background_exponent,
            "blinks_per_min": 0.25 * subject.blinks_per_min,
            "blink_uv": 0.5 * subject.blink_uv,
            "muscle_uv": 0.4 * subject.muscle_uv,
            "mains_uv": 10 * subject.mains_uv,
        }
    )
