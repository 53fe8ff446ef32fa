"""Sensors that report the nearest echo in a cone: the Khepera's infrared, the NAO's sonars."""

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import CONE_RAD, RangerSpec, Scan, infrared_counts
from worlds.geometry.solids import Grid
from worlds.sensors.rays import cast_fan


class Cones:
    """A range sensor that starts from the true distance to the nearest solid in each of its cones."""

    def __init__(self, spec: RangerSpec, solids: Floats, people: Floats, rays: int, reach_m: float) -> None:
        self._spec = spec
        self._height_m = float(spec.height_m)
        self._people = people
        self._grid = Grid(solids, reach_m + float(np.hypot(*spec.origins_m.T).max()))
        self._mounts: list[list[float]] = np.column_stack([spec.origins_m, spec.angles_rad]).tolist()
        angles = np.linspace(-CONE_RAD, CONE_RAD, rays)
        self._fan = np.array([angles, np.cos(angles), np.sin(angles)])
        self._no_hits = np.full((len(self._mounts), 2, rays), reach_m)
        self.reset(Pose(), np.random.default_rng(0))

    def reset(self, pose: Pose, rng: np.random.Generator) -> None:
        self._pose, self._rng = pose, rng

    def advance(self, pose: Pose) -> None:
        self._pose = pose

    def distances_m(self, pose: Pose) -> Floats:
        hits, near = self._no_hits.copy(), self._grid.around(pose.x_m, pose.y_m)
        solids = np.concatenate([near, self._people]) if len(self._people) else near
        for (ahead_m, aside_m, angle_rad), own in zip(self._mounts, hits, strict=True):
            x, y = pose.point(ahead_m, aside_m)
            cast_fan(solids, x, y, self._height_m, pose.heading_rad + angle_rad, self._fan, own)
        return np.asarray(hits[:, 0].min(axis=1))


class InfraredRing(Cones):
    """Eight proximity sensors on their measured response curve, each with its own gain, floor and noise.

    The cone and the sizes of those errors are our assumptions.
    """

    GAIN_SPREAD, FLOOR_SPREAD = 0.04, 6.0
    NOISE_COUNTS, NOISE_SHARE = 2.0, 0.02

    def __init__(self, spec: RangerSpec, solids: Floats, people: Floats) -> None:
        super().__init__(spec, solids, people, rays=13, reach_m=0.16)

    def reset(self, pose: Pose, rng: np.random.Generator) -> None:
        super().reset(pose, rng)
        self._gains = rng.normal(1, self.GAIN_SPREAD, len(self._mounts))
        self._floors = rng.normal(0, self.FLOOR_SPREAD, len(self._mounts))

    def read_counts(self) -> NDArray[np.int64]:
        """Give the readings as the robot sends them: 0 to 1023, higher when nearer."""
        counts = self._gains * infrared_counts(self.distances_m(self._pose)) + self._floors
        counts += (self.NOISE_COUNTS + self.NOISE_SHARE * counts) * self._rng.standard_normal(len(counts))
        return np.minimum(np.maximum(counts + 0.5, 0), 1023).astype(np.int64)

    def read(self) -> Scan:
        return Scan.from_counts(self.read_counts(), self._spec)


class Sonars(Cones):
    """A NAO's two sonars, with 60-degree cones. Anything nearer than their least range reads as that."""

    NOISE_M = 0.01  # assumed

    def __init__(self, spec: RangerSpec, solids: Floats, people: Floats) -> None:
        super().__init__(spec, solids, people, rays=21, reach_m=2 * spec.max_m)

    def read(self) -> Scan:
        ranges_m = self.distances_m(self._pose) + self.NOISE_M * self._rng.standard_normal(2)
        return Scan(np.minimum(np.maximum(ranges_m, self._spec.min_m), self._spec.max_m), self._spec)
