"""What the range sensors have shown around the robot: echoes, and the floor seen to be free."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import CONE_RAD, RangerSpec
from hardware.safety import echoes
from hardware.safety.echoes import COLUMNS, EVIDENCE, PASSED, frame_of
from hardware.safety.floor import Floor
from hardware.safety.outline import Outline
from hardware.safety.sight import Sight

_ARC_RAD = np.linspace(-CONE_RAD, CONE_RAD, 13)
_ARC = np.column_stack([np.cos(_ARC_RAD), np.sin(_ARC_RAD)])
_FLANK_RAD = 1.6 * CONE_RAD
_FADING_S = 3.0  # slow beside the three scans that clear an echo in view
_DEAD_SHARES = np.linspace(0.2, 0.8, 4)


class Memory:
    """It rolls along with the odometry, and forgets what lies beyond `reach_m`.

    Attributes:
        present_m: The echoes of this period's sonars and infrared sensors, shape (n, 2).
    """

    def __init__(self, outline: Outline, reach_m: float) -> None:
        self._outline, self._reach_m = outline, reach_m
        self.floor = Floor(outline, reach_m)
        self._taken = np.zeros((4 * math.ceil(reach_m / self.floor.cell_m) + 3,) * 2, bool)
        self._echoes: Floats = np.empty((0, COLUMNS))  # the newest first
        self.present_m: Floats = np.empty((0, 2))

    def move(self, step: Pose) -> None:
        """Follow the robot to `step`, which is given in its frame of a period before."""
        self.floor.move(step)
        self._echoes = self._seen_from(step, self._reach_m, COLUMNS)
        self._echoes[:, EVIDENCE] += self._echoes[:, PASSED] * (PERIOD_S / _FADING_S)
        self.present_m = self._seen_from(step, self._reach_m, 2, self.present_m)

    def add(self, sight: Sight, oldest: Pose, newest: Pose) -> None:
        """Take in a new scan, which the robot took between two poses, given in its present frame."""
        if sight.scan.sensor.is_fan:
            fresh = self._add_fan(sight, oldest, newest)
        else:
            self.present_m = self._add_cones(sight, oldest)
            fresh = _as_echoes(self.present_m)
        merged = np.concatenate([fresh, self._echoes])
        self._echoes = merged[: echoes.thin_out(merged, self.floor.cell_m / 2, self._taken)]

    def forget_inside(self) -> None:
        """Drop the misplaced echoes that lie within the body. Its pose must be certain, as it is at rest."""
        self._echoes = self._echoes[self._outline.gaps_m(self._echoes[:, :2]) > -self.floor.cell_m]

    def echoes_m(self, within_m: float) -> Floats:
        """Give the present and remembered echoes in the robot's frame, shape (n, 2)."""
        return self._seen_from(Pose(), within_m, 2)

    def _add_fan(self, sight: Sight, oldest: Pose, newest: Pose) -> Floats:
        scan, spec = sight.scan, sight.scan.sensor
        assert scan.valid is not None
        order, directions = _fan_of(spec)
        first, last = (_mounted(spec, 0, pose) for pose in (oldest, newest))
        if sight.dark.any():
            self.floor.forget(first, directions, np.where(sight.dark[order], self._reach_m, 0.0))
        free_m = np.where(scan.valid, np.minimum(sight.bridged_m, self._reach_m), 0.0)
        self.floor.see(first, directions, free_m.take(order))
        clear_m = np.where(scan.valid, scan.ranges_m, 0.0).take(order)
        view = (spec.step_rad, float(spec.min_m), float(spec.max_m)), frame_of(first), frame_of(last)
        echoes.look_again(self._echoes, clear_m, *view, self.floor.cell_m)
        fresh = np.empty((len(order) * echoes.MOST_COPIES, COLUMNS))
        fresh = fresh[: echoes.place(clear_m, *view, self._reach_m, fresh)]
        too_near = (clear_m > 0) & (clear_m <= spec.min_m)
        if not too_near.any():
            return fresh
        # An echo that reads as the least range may come from anywhere between that and the body.
        nearer_m = first.placed(
            np.multiply.outer(spec.min_m * _DEAD_SHARES, directions[too_near]).reshape(-1, 2)
        )
        return np.concatenate([fresh, _as_echoes(nearer_m[self._outline.gaps_m(nearer_m) > 0])])

    def _add_cones(self, sight: Sight, pose: Pose) -> Floats:
        """An echo may come from anywhere in its cone, so the whole arc counts as one.

        Cones leave gaps between them next to the body. Each clears its sector from the robot's middle, so
        that the robot can move at all, and an old echo between two cones that both see past it is dropped.
        """
        scan, spec, cell_m = sight.scan, sight.scan.sensor, self.floor.cell_m
        assert scan.valid is not None
        flanks, arcs, whole = np.zeros(len(self._echoes), int), [np.empty((0, 2))], np.ones(len(_ARC))
        for beam, clear_m in enumerate(np.where(scan.valid, scan.ranges_m, 0.0)):
            cone = _mounted(spec, beam, pose)
            if sight.dark[beam]:
                self.floor.forget(cone, _ARC, whole * spec.max_m)
            if not clear_m:
                continue
            from_middle_m = clear_m + spec.origins_m[beam] @ spec.directions[beam]
            self.floor.see(Pose(pose.x_m, pose.y_m, cone.heading_rad), _ARC, whole * from_middle_m)
            ahead_m, left_m = self._seen_from(cone, math.inf, 2).T
            distances_m = np.hypot(ahead_m, left_m)
            in_cone = ahead_m >= (math.cos(CONE_RAD) - 1e-3) * distances_m
            self._echoes[in_cone & (distances_m < clear_m + cell_m), EVIDENCE] = 1
            flanks += (ahead_m >= math.cos(_FLANK_RAD) * distances_m) & (distances_m < clear_m)
            if clear_m < min(spec.max_m, self._reach_m):
                arcs.append(cone.placed(clear_m * _ARC))
        self._echoes[flanks > 1, EVIDENCE] = 1
        return np.concatenate(arcs)

    def _seen_from(self, pose: Pose, within_m: float, columns: int, rows: Floats | None = None) -> Floats:
        rows = self._echoes if rows is None else rows
        out = np.empty((len(rows), columns))
        return out[: echoes.carry(rows, frame_of(pose), within_m, out)]


@lru_cache(maxsize=8)
def _fan_of(spec: RangerSpec) -> tuple[NDArray[np.intp], Floats]:
    """Give a laser's beams, and their directions from its first. An all-round fan ends as it began."""
    order = np.arange(len(spec.angles_rad))
    if (len(order) + 0.5) * spec.step_rad > math.tau:
        order = np.append(order, 0)
    return order, np.column_stack([np.cos(order * spec.step_rad), np.sin(order * spec.step_rad)])


def _mounted(spec: RangerSpec, beam: int, robot: Pose) -> Pose:
    """Give the pose from which a beam leaves."""
    return Pose(
        *robot.point(*spec.origins_m[beam].tolist()), robot.heading_rad + float(spec.angles_rad[beam])
    )


def _as_echoes(points_m: Floats) -> Floats:
    return np.column_stack([points_m, np.zeros((len(points_m), COLUMNS - 2))])
