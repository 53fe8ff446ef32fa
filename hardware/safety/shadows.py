"""Legs that have stepped into a laser's dead zone, where only their shadow shows.

Echoes within a stride of the zone that vanish, and do not turn up nearby, may have gone into it. So may any
that vanish as a leg's width of beams falls silent. Each shadow within a stride of them is then taken to be
solid, and is followed as it moves.

A shadow is a sector without echoes that is wide enough for a leg in the zone, so the far end of a corridor is
none. It ends only when echoes come from beyond it: before open space, a leg that has left cannot be told from
one that stays.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Mask, RangerSpec
from hardware.safety.outline import Outline
from hardware.safety.sight import Sight

Points: TypeAlias = NDArray[np.complex128]

_STRIDE_M = 0.3  # a walk at 1.5 m/s, between scans at 5 Hz
_LEG_M = 0.08  # an ankle's width
_SAME_M = 0.05  # echoes of two scans that lie this near are of one thing
_RIM_M = 0.02  # the last that shows of a leg lies this near the zone, and may be as thin as a rod
_PATCHY_SHARE = 0.55  # between 30 % of beams that miss a wall, and the 70 % that do not pass a leg by
_AROUND = 5  # beams, of which most have an echo on a surface, and few where one strays past a leg
_SCANS = 4  # without a shadow, after which its place is free
_DEPTHS = np.linspace(0.2, 0.8, 4)  # shares of the least range


class Shadows:
    """Follows the scans of one laser. It keeps points as complex numbers, in the odometry's frame."""

    def __init__(self, spec: RangerSpec, body: Outline) -> None:
        self._spec, self._body = spec, body
        self._rays = np.exp(1j * spec.angles_rad)
        self._origin = complex(*spec.origins_m[0])
        self._leg_beams = max(round(2 * math.asin(_LEG_M / (2 * spec.min_m + _LEG_M)) / spec.step_rad), 1)
        self._is_round = (len(self._rays) + 0.5) * spec.step_rad > math.tau
        self._echoes = self._vanished = self._solid = np.empty(0, complex)
        self._ranges_m: Floats = np.empty(0)
        self._scans_left = np.empty(0, int)  # of each solid point
        self._vanished_scans = 0
        self._lit = 0  # beams with an echo
        self._shadow = np.zeros(len(self._rays), bool)

    @property
    def may_hold_somebody(self) -> bool:
        """Whether something was seen to enter the zone, or is at its rim."""
        return bool(len(self._solid) or len(self._vanished) or self._is_at_rim(self._ranges_m).any())

    def echoes_m(self, robot: Pose) -> Floats:
        """Give the points that count as echoes, shape (n, 2), in the frame of a pose."""
        return _as_rows((self._solid - complex(robot.x_m, robot.y_m)) * np.exp(-1j * robot.heading_rad))

    def look(self, sight: Sight, robot: Pose) -> None:
        """Take the scan that `sight` has just looked at, from the pose where it was most likely taken."""
        spec, scan, turn = self._spec, sight.scan, np.exp(1j * robot.heading_rad)
        assert scan.valid is not None
        laser = complex(robot.x_m, robot.y_m) + turn * self._origin
        has_echo = scan.valid & (scan.ranges_m < spec.max_m)
        near = has_echo & (scan.ranges_m < spec.min_m + 2 * _STRIDE_M)
        is_bridged = scan.valid & (sight.bridged_m < spec.max_m)
        lit_before, self._lit = self._lit, int(np.count_nonzero(is_bridged))
        echoes = laser + turn * self._rays[near] * scan.ranges_m[near]
        self._find_vanished(echoes, scan.ranges_m[near], laser, turn, lit_before - self._lit)
        if not (len(self._vanished) or len(self._solid)):
            return
        shadow = self._find_shadow(has_echo, is_bridged)
        rim = laser + turn * self._rays * spec.min_m
        entered = shadow & _is_near(rim, self._vanished, _STRIDE_M + _LEG_M)
        entered |= shadow & ~self._shadow & _is_near(rim, self._solid, _STRIDE_M)
        fresh = self._origin + np.outer(spec.min_m * _DEPTHS, self._rays[entered]).ravel()
        fresh = fresh[self._body.gaps_m(_as_rows(fresh)) > 0]
        old = (self._solid - laser) / turn
        beams = np.rint((np.angle(old) - spec.angles_rad[0]) % math.tau / spec.step_rad).astype(int)
        stays = shadow.take(beams, mode="clip") & (abs(old) < spec.min_m)
        scans_left = np.where(stays, _SCANS, self._scans_left - 1)
        kept = scans_left > 0
        solid = np.append(laser + turn * (fresh - self._origin), self._solid[kept])
        _, distinct = np.unique(np.round(solid / _RIM_M), return_index=True)
        self._solid, self._shadow = solid[distinct], shadow
        self._scans_left = np.append(np.full(len(fresh), _SCANS), scans_left[kept])[distinct]

    def _find_vanished(
        self, echoes: Points, ranges_m: Floats, laser: complex, turn: complex, darkened: int
    ) -> None:
        """Since the last scan, `darkened` more beams have no echo."""
        spec, before, before_m = self._spec, self._echoes, self._ranges_m
        self._echoes, self._ranges_m = echoes, ranges_m
        self._vanished_scans -= 1
        if self._vanished_scans <= 0:
            self._vanished = self._vanished[:0]
        lost = before_m < spec.min_m + _STRIDE_M
        if not lost.any():
            return
        lost[lost] = ~_is_near(before[lost], echoes, _SAME_M)
        lost &= spec.covers(np.angle((before - laser) / turn))
        if not lost.any():
            return
        found = _is_near(echoes, before[lost], _STRIDE_M) & ~_is_near(echoes, before, _SAME_M)
        missing_m = (before_m[lost].sum() - ranges_m[found].sum()) * spec.step_rad
        least_m = 0.0 if self._is_at_rim(before_m[lost]).any() else _LEG_M / 2
        if missing_m > least_m or darkened >= self._leg_beams:
            self._vanished, self._vanished_scans = before[lost], _SCANS

    def _is_at_rim(self, ranges_m: Floats) -> Mask:
        return ranges_m < self._spec.min_m + _RIM_M

    def _find_shadow(self, has_echo: Mask, is_bridged: Mask) -> Mask:
        """Mark each leg's width of beams that has no echo, or far too few where some beams pass a leg by."""
        echoes, bridged = self._count(has_echo), self._count(is_bridged)
        is_patchy = (2 * bridged >= self._leg_beams) & (echoes <= (1 - _PATCHY_SHARE) * bridged)
        is_surface = has_echo & (np.convolve(has_echo, np.ones(_AROUND), "same") > _AROUND / 2)
        is_dark = (self._count(~is_surface & ~self._spec.blind) == self._leg_beams) | is_patchy
        return np.asarray(self._count(is_dark[::-1])[::-1] > 0)

    def _count(self, beams: Mask) -> Floats:
        """Count the marked ones among a leg's width of beams, from each beam on."""
        padded = np.append(beams, beams[: self._leg_beams - 1] & self._is_round)
        return np.convolve(padded, np.ones(self._leg_beams))[self._leg_beams - 1 :][: len(beams)]


def _is_near(points: Points, others: Points, within_m: float) -> Mask:
    apart = points[:, None] - others
    return np.asarray((apart.real**2 + apart.imag**2 < within_m**2).any(axis=1))


def _as_rows(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
