"""Which beams of a range sensor can be believed, and whether it is blind.

Where 30 degrees of echoes vanish between two scans, the laser is taken to be covered until they return; a
person who stood apart from the background does not count. Five degrees ahead that stay invalid for three
scans are unseen again, since something black may stand there.

At the start there is no earlier scan. A laser without any echo is then taken to be covered, and so is one
with 40 degrees of nothing straight ahead, between near echoes: a corridor's walls would fade with distance.

A beam that points back across the body may end on the chair or its rider within the dead zone, which reads as
open space. It is believed only once it has had an echo from beyond the body.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Mask, RangerSpec, Scan
from hardware.safety.outline import Outline, polygon_gap

FACING_RAD = math.radians(45)
"""Beams within this angle of straight ahead, or behind, watch the way."""
BLIND_RAD = math.radians(20)
"""Glancing beams drop out too, but only within about 10 degrees of a wall's line, and not all at once."""
BLIND_SCANS = 3

_BLIND_SHARE, _WATCHED_SHARE = 0.9, 0.75
_DARK_RAD = math.radians(5)
_LOST_RAD = math.radians(30)  # more than a passer-by uncovers between two scans
_FADING = 0.9  # of the greatest range: an echo from further away may be gone by the next scan
_PERSON_M, _APART_M, _HAND_M = 0.8, 0.3, 0.15
_OWN_BODY_M = 0.01
_STILL = Pose()
_MISSED_BEAMS, _MISSED_RAD = 8, math.radians(10)  # at 30 %, one run of misses in 15,000 is longer
_MISS_DECAY = 0.9  # a scan's weight in the miss rate, from one scan to the next
_FEWEST_BEAMS = 100  # a miss rate is measured on at least these
_COVER_RAD, _NEAR = math.radians(40), 0.5  # at the start; the second is of the greatest range
_STRIDE_M, _DOOR_POST_M = 0.05, 0.4  # a period at 0.5 m/s, and how near a door post passes


class Sight:
    """Follows the scans of one sensor, which faces ahead or, with `rear`, behind.

    With `may_be_covered`, as on a real robot, its first scans are checked for a cover.

    Attributes:
        scan: The last scan, with each beam that cannot be believed marked as not valid.
        bridged_m: A laser's ranges, in which a few missed beams take that of the nearer neighbour.
        blind: Whether a sector of the way that the sensor faces measured nothing.
        dark: The beams on that way that have failed side by side for `BLIND_SCANS`: something may be there.
    """

    scan: Scan
    bridged_m: Floats

    def __init__(
        self, spec: RangerSpec, outline: Outline, *, rear: bool = False, may_be_covered: bool = False
    ) -> None:
        self._spec, self._outline, count = spec, outline, len(spec.angles_rad)
        self._is_laser = spec.is_fan
        self._is_starting = may_be_covered
        self._missed = self._aimed = 0.0
        ahead, least = np.where(spec.blind, 0.0, spec.directions[:, 0]), math.cos(FACING_RAD) - 1e-9
        self._behind = np.flatnonzero(-ahead >= least)
        facing = self._behind if rear else np.flatnonzero(ahead >= least)
        self._facing = facing[np.argsort(spec.directions[facing, 1])]
        self._owed, self._failures = np.zeros(count, bool), np.zeros(count, np.int64)
        is_backward = spec.directions[:, 0] * (-1 if rear else 1) < -1e-9
        self._unproven = is_backward & (outline.gaps_m(spec.origins_m + spec.min_m * spec.directions) < 0)
        self._origins_m = np.ascontiguousarray(spec.origins_m, np.float64)
        self.blind, self.dark = False, np.zeros(count, bool)

    @property
    def sees_behind(self) -> bool:
        """Whether the way backwards has beams across it, and most of them measured something."""
        assert self.scan.valid is not None
        if not len(self._behind):
            return False
        across = self._beams_in(2 * FACING_RAD) if self._is_laser else max(len(self._behind), 1)
        return bool(np.count_nonzero(self.scan.valid[self._behind]) >= _WATCHED_SHARE * across)

    @property
    def is_wholly_blind(self) -> bool:
        """Whether more of its beams measured nothing than a pair of legs could hide."""
        assert self.scan.valid is not None
        return bool(np.mean(self.scan.valid[~self._spec.blind]) < 1 - _WATCHED_SHARE)

    @property
    def miss_rate(self) -> float:
        """The share of beams that lose their echo: as stated, or as it has lately been if that is more."""
        return max(self._spec.miss_rate, self._missed / max(self._aimed, _FEWEST_BEAMS))

    def look(self, scan: Scan, moved: Pose = _STILL) -> None:
        """Take a new scan. Since the last, the robot has `moved`."""
        spec, outline, ranges_m = self._spec, self._outline, np.array(scan.ranges_m, np.float64)
        if ranges_m.shape != self.dark.shape:
            raise ValueError(f"the scan has {len(ranges_m)} beams, and its sensor {len(self.dark)}.")
        valid = np.ones(len(ranges_m), bool) if scan.valid is None else scan.valid.astype(bool)
        if self._is_laser:
            self._bridge(ranges_m, valid)
            self._drop_covered(valid, moved)
            body = outline.corners_m, outline.radius_m, outline.sweep_m
            _drop_own_body(ranges_m, self._origins_m, spec.directions, *body, valid)
            self._unproven &= ~(valid & (ranges_m > spec.min_m) & (ranges_m < spec.max_m))
            valid &= ~self._unproven | (ranges_m < spec.max_m)
            widths = min(self._beams_in(BLIND_RAD), len(self._facing)), self._beams_in(_DARK_RAD)
        else:
            widths = 1, 1
        self.scan = Scan(ranges_m, spec, valid, scan.stamp_s, scan.age_s)
        self.dark = self.dark.copy()  # a copy of this sight keeps its own
        self.blind = _find_failures(valid, self._facing, *widths, self._failures, self.dark)

    def _bridge(self, ranges_m: Floats, valid: Mask) -> None:
        max_m, longest = float(self._spec.max_m), min(_MISSED_BEAMS, self._beams_in(_MISSED_RAD))
        self.bridged_m = ranges_m.copy()
        missed, hit = _bridge_misses(self.bridged_m, valid, max_m, longest)
        self._missed = _MISS_DECAY * self._missed + missed
        self._aimed = _MISS_DECAY * self._aimed + missed + hit

    def _drop_covered(self, valid: Mask, moved: Pose) -> None:
        spec, ranges_m, lasting = self._spec, self.bridged_m, np.empty(len(valid), bool)
        _find_lasting(ranges_m, valid, float(spec.max_m), spec.step_rad, lasting)
        is_silent = self._is_starting and not np.any(valid & (ranges_m < spec.max_m))
        if self._is_starting and not is_silent:
            self._owe_gap_ahead(valid, lasting)
        self._is_starting = is_silent
        # Between slow scans, the posts of a door uncover more of the open space behind it.
        passed_rad = 2 * max(abs(moved.x_m) - _STRIDE_M, 0.0) / _DOOR_POST_M
        widest = self._beams_in(_LOST_RAD + abs(moved.heading_rad) + passed_rad)
        _drop_lost(ranges_m, float(spec.max_m), lasting, widest, self._owed, valid)
        valid &= not is_silent

    def _owe_gap_ahead(self, valid: Mask, lasting: Mask) -> None:
        """Take a wide gap across the sensor's way, between two near surfaces, for echoes that vanished."""
        if not len(self._facing):
            return
        spec, middle = self._spec, self._facing[len(self._facing) // 2]
        hits = np.flatnonzero(valid & (self.bridged_m < spec.max_m))
        for first, last in pairwise(hits):
            edges = [first, last]
            if first < middle < last and last - first > self._beams_in(_COVER_RAD):
                is_cut_off = np.all(lasting[edges] & (self.bridged_m[edges] < _NEAR * spec.max_m))
                self._owed[first:last] = is_cut_off

    def _beams_in(self, angle_rad: float) -> int:
        return max(round(angle_rad / self._spec.step_rad), 1)


@kernel
def _bridge_misses(ranges: Floats, valid: Mask, max_m: float, longest: int) -> tuple[int, int]:
    """Fill each run of up to `longest` beams between two echoes. Count the beams filled, and the echoes."""
    last, missed, hit = -1, 0, 0
    for beam in range(len(ranges)):
        if valid[beam] and ranges[beam] < max_m:
            if last >= 0 and beam - last <= longest + 1:
                for silent in range(last + 1, beam):
                    ranges[silent] = min(ranges[last], ranges[beam])
                    missed += 1
            last, hit = beam, hit + 1
    return missed, hit


@kernel
def _find_lasting(ranges: Floats, valid: Mask, max_m: float, step_rad: float, lasting: Mask) -> None:
    """Mark the echoes that the next scan should show again.

    Those are not about to fade, and not what may be a person: narrow, apart from its background, and no hand.
    """
    first, last, nearer, total, least = 0, np.nan, False, 0.0, np.inf
    for beam in range(len(ranges)):
        lasting[beam] = valid[beam] and ranges[beam] < _FADING * max_m
        if not valid[beam]:
            continue
        if abs(ranges[beam] - last) > _APART_M:
            if nearer and ranges[beam] > last and total * step_rad < _PERSON_M and least > _HAND_M:
                for passing in range(first, beam):
                    lasting[passing] = False
            first, nearer, total, least = beam, ranges[beam] < last, 0.0, np.inf
        last, total, least = ranges[beam], total + ranges[beam], min(least, ranges[beam])


@kernel
def _drop_lost(ranges: Floats, max_m: float, lasting: Mask, widest: int, owed: Mask, valid: Mask) -> None:
    """Drop a run of beams in which `widest` echoes vanished at once: a cover, which reads as open space."""
    first = missing = 0
    for beam in range(len(ranges) + 1):
        if beam < len(ranges) and not (valid[beam] and ranges[beam] < max_m):
            missing += owed[beam]
            continue
        for silent in range(first, beam):
            valid[silent] &= missing < widest
            owed[silent] &= missing >= widest
        if beam < len(ranges):
            owed[beam] = lasting[beam]
        first, missing = beam + 1, 0


@kernel
def _drop_own_body(
    ranges: Floats,
    origins: Floats,
    directions: Floats,
    corners: Floats,
    radius: float,
    sweep: float,
    valid: Mask,
) -> None:
    """An echo from inside the outline is the rider, the chair or a cover, and hides what is beyond."""
    for beam in range(len(ranges)):
        x = origins[beam, 0] + ranges[beam] * directions[beam, 0]
        y = origins[beam, 1] + ranges[beam] * directions[beam, 1]
        if x * x + y * y < sweep * sweep and polygon_gap(corners, x, y) - radius < -_OWN_BODY_M:
            valid[beam] = False


@kernel
def _find_failures(
    valid: Mask,
    facing: NDArray[np.intp],
    blind_beams: int,
    dark_beams: int,
    failures: NDArray[np.int64],
    dark: Mask,
) -> bool:
    """Count each beam's `failures` in a row, mark the `dark` ones, and tell whether a sector is blind."""
    for beam in range(len(valid)):
        failures[beam] = 0 if valid[beam] else failures[beam] + 1
    blind, failed, run = False, 0, 0
    for i in range(len(facing)):
        failed += (not valid[facing[i]]) - (i >= blind_beams and not valid[facing[i - blind_beams]])
        blind |= failed >= _BLIND_SHARE * blind_beams
        run = run + 1 if failures[facing[i]] >= BLIND_SCANS else 0
        dark[facing[i]] = run >= dark_beams
        for earlier in range(i - run + 1, i if run == dark_beams else 0):
            dark[facing[earlier]] = True
    return blind
