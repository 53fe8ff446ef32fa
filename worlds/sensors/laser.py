"""A scanning laser: true ranges, then the noise and the error codes of a Hokuyo URG-04LX.

Its rate, delay, dead zone and missed beams are those of its `RangerSpec`. A scan takes no time.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import LEVELS, QUANTILES, Record, bits_from, kernel, kernel_rng, set_aside
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.sensing import RangerSpec, Scan
from worlds.geometry.solids import Grid
from worlds.sensors.rays import cast_fan
from worlds.sensors.sampling import Sampling

# Error codes of the SCIP 2.0 specification.
NO_ECHO, WEAK_ECHO, UNEQUAL_WAVES = 0, 1, 8

# One unit showed 3 to 4 mm at 14 cm. The rated 3 % beyond 1 m is taken as three standard deviations.
NOISE_FLOOR_M, NOISE_SHARE = 0.0035, 0.01
# Our assumptions: echoes begin to fail at 80 degrees of incidence and all fail at 90.
GRAZING_COS = math.cos(math.radians(80))
DROPOUT_RATE = 0.002
OWN_ECHO_M = 0.1  # where a blind beam meets the robot

_ERROR_CODES = 20  # raw values under this are no ranges
_URG_MIN_M = 0.02  # what is nearer to a URG-04LX reads as this; in a larger dead zone it gives no echo
_STRIDE_M = 0.5  # whoever moves further in a period has squeezed past the robot, and was never in between


@kernel
def _measure(
    hits: Floats, rng: Record, min_m: float, max_m: float, miss_rate: float, raw: NDArray[np.int64]
) -> None:
    """Turn true hits into raw values. A ray's 64 random bits make its noise and its three chances."""
    dead_m = min_m if min_m > _URG_MIN_M else -np.inf
    state = set_aside(rng, len(raw))
    for i in range(len(raw)):
        true_m, drawn = hits[0, i], np.int64(bits_from(state, i))
        range_m = (
            true_m + max(NOISE_SHARE * true_m, NOISE_FLOOR_M) * QUANTILES[np.uint64(drawn & (LEVELS - 1))]
        )
        value = int(1000 * max(range_m, min_m) + 0.5)
        value = UNEQUAL_WAVES if (drawn >> 32) & 0xFFFF < DROPOUT_RATE * 0x10000 else value
        value = WEAK_ECHO if hits[1, i] < GRAZING_COS * ((drawn >> 16) & 0xFFFF) / 0x10000 else value
        missed = (true_m < dead_m) | ((drawn >> 48) & 0xFFFF < miss_rate * 0x10000)
        raw[i] = NO_ECHO if (true_m >= max_m) | (range_m > max_m) | missed else value


@kernel
def _read(raw: NDArray[np.int64], max_m: float, ranges_m: Floats, valid: NDArray[np.bool_]) -> None:
    """Do what `Scan.from_millimetres` does, in a fraction of its time."""
    most = round(1000 * max_m)
    for i in range(len(raw)):
        ranges_m[i] = raw[i] / 1000 if (raw[i] >= _ERROR_CODES) & (raw[i] < most) else max_m
        valid[i] = (raw[i] >= _ERROR_CODES) | (raw[i] == NO_ECHO)


class Laser:
    """A scanning laser whose beams share one origin. It computes a scan when first asked for it."""

    def __init__(self, spec: RangerSpec, solids: Floats, people: Floats) -> None:
        self._spec, self._people = spec, people
        self._grid = Grid(solids, spec.max_m)
        self._figures = float(spec.min_m), float(spec.max_m), float(spec.miss_rate)
        self._sampling = Sampling(spec.rate_hz, spec.delay_s)
        self._past: deque[tuple[Pose, Floats]] = deque(maxlen=self._sampling.oldest + 1)
        self._origin_m: list[float] = spec.origins_m[0].tolist()
        own_rad = spec.angles_rad - spec.heading_rad
        self._beams = np.array([own_rad, np.cos(own_rad), np.sin(own_rad)])
        self._no_hits = np.full((2, len(spec.angles_rad)), float(spec.max_m))
        self._no_hits[0, spec.blind] = OWN_ECHO_M
        self._fixed_from: Pose | None = None
        self.reset(Pose(), np.random.default_rng(0))

    def reset(self, pose: Pose, rng: np.random.Generator) -> None:
        """Begin an episode at `pose`, with noise from `rng`."""
        self._rng = kernel_rng(np.random.SeedSequence(rng.bit_generator.random_raw()))
        self._pose = pose
        self._sampling.periods = 0
        self._past.extend([(pose, self._people.copy())] * (self._sampling.oldest + 1))
        self._last: tuple[int, NDArray[np.int64]] | None = None

    def advance(self, pose: Pose) -> None:
        """Begin the next period, with the robot at `pose`."""
        self._pose = pose
        self._sampling.periods += 1
        if not self._sampling.in_step:
            self._past.appendleft((pose, self._people.copy()))

    def true_hits(self, lag: float = 0.0) -> Floats:
        """Give each beam's exact range (`max_m` for no hit) and cosine of incidence, `lag` periods ago.

        The shape is (2, n).
        """
        pose, people = self._before(lag) if lag else (self._pose, self._people)
        x, y = pose.point(*self._origin_m)
        heading, z = float(pose.heading_rad + self._spec.heading_rad), float(self._spec.height_m)
        if pose is not self._fixed_from:  # while the robot stands, only the people move
            self._fixed_from = pose
            self._fixed_hits = self._no_hits.copy()
            cast_fan(self._grid.around(x, y), x, y, z, heading, self._beams, self._fixed_hits)
        hits = self._fixed_hits.copy()
        if len(people):
            cast_fan(people, x, y, z, heading, self._beams, hits)
        return hits

    def read_millimetres(self) -> NDArray[np.int64]:
        """Give the newest scan as the device sends it: millimetres, and error codes under 20."""
        return self._measured(self._sampling.newest()).copy()

    def just_taken(self) -> list[tuple[float, NDArray[np.int64]]]:
        """Give the age and the raw values of each scan of the last period, for an emulator to delay."""
        sampling = self._sampling
        return [(sampling.lag(scan) * PERIOD_S, self._measured(scan)) for scan in sampling.just_taken()]

    def read(self) -> Scan:
        """Give the newest scan that has arrived."""
        sampling = self._sampling
        raw = self._measured(scan := sampling.newest())
        ranges_m, valid = np.empty(len(raw)), np.empty(len(raw), bool)
        _read(raw, self._figures[1], ranges_m, valid)
        return Scan(ranges_m, self._spec, valid, sampling.stamp_s(scan), sampling.lag(scan) * PERIOD_S)

    def _measured(self, scan: int) -> NDArray[np.int64]:
        if self._last is None or self._last[0] != scan:
            raw = np.empty(self._beams.shape[1], np.int64)
            _measure(self.true_hits(self._sampling.lag(scan)), self._rng, *self._figures, raw)
            if self._spec.no_echo_as:  # such a driver writes a failed beam as it writes an empty one
                raw[raw < _ERROR_CODES] = NO_ECHO
            self._last = scan, raw
        return self._last[1]

    def _before(self, lag: float) -> tuple[Pose, Floats]:
        """Give the robot's pose and the people, between the ends of the two periods round that moment."""
        periods = math.ceil(lag)
        share = periods - lag
        (first, were), (second, are) = self._past[periods], self._past[periods - 1]
        pose = Pose(
            first.x_m + share * (second.x_m - first.x_m),
            first.y_m + share * (second.y_m - first.y_m),
            first.heading_rad + share * wrap(second.heading_rad - first.heading_rad),
        )
        walked = (np.abs(are - were) < _STRIDE_M).all(axis=1, keepdims=True)
        return pose, were + share * walked * (are - were)
