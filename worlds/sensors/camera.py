"""The floor camera: paving seen through a homography, then occlusion, light and noise."""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial

import cv2
import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import CameraSpec, Frame, Image
from worlds.geometry.plan import Colours
from worlds.geometry.solids import COLOURS, HALF_LENGTH, Grid, X, Y, measure_distances, table
from worlds.sensors import raster
from worlds.sensors.lighting import MAP_UNIT, Lighting
from worlds.sensors.paving import BARS, PLAIN, TEXELS, TILE_M, textures

PERIODS_A_FRAME = 2
NOISE_LEVELS = 4.0
"""The standard deviation of the pixel noise, out of 255."""

_NOISE_OFFSETS = 1 << 16
_FLOOR_HALF_M = 100_000 * TILE_M
_Point = tuple[float, float]


@cache
def _noise_pool(size: int) -> raster.Packed:
    """Draw noise once; each frame takes a stretch from a random offset, which costs nothing."""
    levels = np.random.default_rng(0).normal(0, NOISE_LEVELS, 4 * (size + _NOISE_OFFSETS))
    return levels.round().astype(np.int8).view(np.uint32)


class _Undrawn(Frame):
    """A picture that is drawn when somebody first looks at it. Most controllers look at few."""

    _draw: Callable[[], Image]

    @classmethod
    def of(cls, draw: Callable[[], Image], camera: CameraSpec) -> Frame:
        frame = cls.__new__(cls)
        object.__setattr__(frame, "_draw", draw)
        object.__setattr__(frame, "camera", camera)
        return frame

    @cached_property
    def pixels(self) -> Image:
        return self._draw()


class FloorCamera:
    """A camera that sees only what is below the horizon, and takes a picture every other period."""

    def __init__(
        self, spec: CameraSpec, paving: Floats, solids: Floats, people: Floats, colours: Colours
    ) -> None:
        self._spec, self._people = spec, people
        right, bottom = spec.width - 1, spec.height - 1
        corners = spec.pixel_to_floor @ [[0, right, 0, right], [0, 0, bottom, bottom], [1, 1, 1, 1]]
        if corners[2].min() <= 0:
            raise ValueError("the floor camera sees the horizon. Pitch it down or narrow its view.")
        # One circle holds the floor in view and the foot of the camera, so every line of sight.
        outline = np.column_stack([corners[:2] / corners[2], [spec.x_m, 0]]).T.astype(np.float32)
        (self._middle_m, _), self._radius_m = cv2.minEnclosingCircle(outline)
        self._paving, self._solids = Grid(paving, self._radius_m), Grid(solids, self._radius_m)
        self._floor = table(np.array([[0, 0, _FLOOR_HALF_M, _FLOOR_HALF_M, 0, 0]]), [PLAIN])
        self._tiles, self._colours = (
            raster.pack(textures(colours)).reshape(-1, TEXELS**2),
            raster.pack(COLOURS),
        )
        self._canvas = np.zeros((spec.height, spec.width), np.uint32)
        self._light = np.zeros((spec.height, spec.width), np.float32)
        self._edges = np.zeros((20, 3))
        self.reset(Pose(), np.random.default_rng(0))

    def reset(self, pose: Pose, rng: np.random.Generator) -> None:
        """Begin an episode at `pose`, with light and noise from `rng`. The first picture is ready."""
        self._rng, self._lighting = rng, Lighting(rng)
        self._periods = -1
        self.advance(pose)

    def advance(self, pose: Pose) -> None:
        """Begin the next period, with the robot at `pose`."""
        self._periods += 1
        if self._periods % PERIODS_A_FRAME == 0:
            self._unread: tuple[Pose, Floats, float] | None = (
                pose,
                self._people.copy(),
                self._periods * PERIOD_S,
            )

    def read(self) -> Frame | None:
        """Give the newest picture, or None if there is none since the last call."""
        if self._unread is None:
            return None
        moment, self._unread = self._unread, None
        return _Undrawn.of(partial(self._draw, *moment, self._lighting, self._rng.random()), self._spec)

    def _draw(self, pose: Pose, people: Floats, time_s: float, lighting: Lighting, chance: float) -> Image:
        spec = self._spec
        cos, sin = math.cos(pose.heading_rad), math.sin(pose.heading_rad)
        view = np.array([cos, -sin, pose.x_m, sin, cos, pose.y_m, 0.0, 0.0, 1.0]).reshape(3, 3)
        view = view.dot(spec.pixel_to_floor)
        middle = pose.point(self._middle_m)
        for patches in (self._floor, self._paving.around(*middle)):
            raster.lay(self._canvas, view, patches, self._tiles, TILE_M, self._edges[:4])
        self._draw_solids(view, middle, pose.point(spec.x_m), people)

        light, pixels = self._light, np.empty((*self._light.shape, 3), np.uint8)
        lighting.pattern(view, light)
        red, green, blue = lighting.gains(*middle, time_s)
        gains = red / MAP_UNIT, green / MAP_UNIT, blue / MAP_UNIT
        noise = _noise_pool(light.size)[int(chance * _NOISE_OFFSETS) :]
        raster.expose(self._canvas.ravel(), light.ravel(), gains, noise, pixels.ravel())
        return pixels

    def _draw_solids(self, view: Floats, middle: _Point, eye: _Point, people: Floats) -> None:
        solids = self._solids.around(*middle)
        for person in people.tolist():
            if math.dist((person[X], person[Y]), middle) < self._radius_m + person[HALF_LENGTH]:
                solids = np.concatenate([solids, [person]])
        if len(solids) > 1:
            measure_distances(solids, *eye, distances_m := np.empty(len(solids)))
            solids = solids.take((-distances_m).argsort(), 0)
        height_m = float(self._spec.height_m)
        raster.occlude(self._canvas, view, solids, self._colours, *eye, height_m, self._edges)


def sample_pictures(spec: CameraSpec, colours: Colours, count: int, rng: np.random.Generator) -> list[Image]:
    """Give pictures along a straight guide line on an empty floor, each in another light."""
    line = table(np.array([[0, 0, 100 * TILE_M, TILE_M / 2, 0, 0]]), [BARS])
    camera, frames = FloorCamera(spec, line, line[:0], line[:0], colours), []
    for _ in range(count):
        camera.reset(Pose(), rng)
        frames.append(camera.read())
    return [frame.pixels for frame in frames if frame]
