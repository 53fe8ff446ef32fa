"""The view ahead: the scan in perspective from above and behind the robot, with the offered ways on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pygame
from pygame import Rect, Surface, Vector2

from hardware.contracts.dialogue import Answer, Meaning
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import CONE_RAD, Mask, Scan
from sim.window import theme
from sim.window.rider.symbols import Symbol

FLOOR, WALL, WALL_TOP = (44, 52, 68), (96, 107, 130), (190, 198, 214)
_RAYS = 140  # a laser's beams are gathered into so many, each as short as its shortest
_FURTHEST_M = 6.0
_BENDS = np.array([(1, 0), (0.75, 0), (0.5, 0.1), (0.5, 0.5), (0.25, 0.6), (0, 1)])
"""Where a curve may bend, as shares of its spot's distance ahead and to the side."""


@dataclass(frozen=True)
class _Perspective:
    """The floor from `near_m` to `far_m` ahead of the axle fills `rect`, and is twice as wide far off."""

    rect: Rect
    near_m: float
    far_m: float

    def nearness(self, points_m: Floats) -> Floats:
        """Give the scale at each point: 1 at the lower edge, and 0.5 at the upper."""
        share = (points_m[:, 0] - self.near_m) / (self.far_m - self.near_m)
        return np.asarray(1 / (1 + share.clip(-0.2, 1.0)))

    def __call__(self, points_m: Floats) -> Floats:
        rect, nearness = self.rect, self.nearness(points_m)
        per_m = min(1.1 * rect.width, 2.9 * rect.height) / (self.far_m - self.near_m)
        across = rect.centerx - points_m[:, 1] * per_m * nearness
        return np.column_stack([across, rect.bottom - 1.8 * rect.height * (1 - nearness)])


def draw_ahead(surface: Surface, rect: Rect, robot: RobotSpec, scan: Scan, answers: Sequence[Answer]) -> None:
    """Show the free floor, what bounds it, the robot, and an arrow to the spot of each answer."""
    far_m = max(min(scan.sensor.max_m + robot.front_m, _FURTHEST_M), 3 * robot.sweep_m)
    project = _Perspective(rect, -max(1.1 * robot.rear_m, 0.06 * far_m), far_m)
    _draw_scan(surface, project, scan, robot.width_m)
    echoes_m = scan.points()[:: math.ceil(len(scan.ranges_m) / _RAYS)]
    for answer in sorted(answers, key=lambda one: one.symbol != "ahead"):
        if answer.advance_m > 0 and answer.symbol in ("left", "right", "ahead"):
            # A short move is drawn longer, or the robot would hide it.
            length_m = min(max(answer.advance_m, robot.front_m + 0.25 * far_m), 0.9 * far_m)
            path_m = _path(answer, length_m, echoes_m, robot.width_m / 4)
            _draw_arrow(surface, project(path_m), rect.height / 15, Symbol.of(answer).colour)
    front, rear, side = robot.front_m, -robot.rear_m, robot.width_m / 2
    body = np.array([(front, 0), (front - side, side), (rear, side), (rear, -side), (front - side, -side)])
    theme.polygon(surface, theme.MUTED, project(body).tolist())


def _draw_scan(surface: Surface, project: _Perspective, scan: Scan, gap_m: float) -> None:
    sensor = scan.sensor
    is_valid = np.isfinite(scan.ranges_m) & (True if scan.valid is None else scan.valid)
    ranges_m = np.where(is_valid, np.minimum(scan.ranges_m, sensor.max_m), np.inf)
    if sensor.is_fan:
        firsts = np.arange(0, len(ranges_m), math.ceil(len(ranges_m) / _RAYS))
        middles = (firsts + np.append(firsts[1:], len(ranges_m)) - 1) // 2
        nearest_m = np.minimum.reduceat(ranges_m, firsts)
        fans = [(sensor.origins_m[0], sensor.angles_rad[middles], nearest_m)]
    else:
        cone_rad = np.linspace(-CONE_RAD, CONE_RAD, 7) / (1 + (sensor.kind != "sonar"))
        beams = zip(sensor.origins_m, sensor.angles_rad, ranges_m, strict=True)
        fans = [(origin, angle + cone_rad, np.full(7, range_m)) for origin, angle, range_m in beams]
    walls: list[tuple[float, list[list[float]]]] = []
    for origin_m, angles_rad, lengths_m in fans:
        known_m = np.where(np.isfinite(lengths_m), lengths_m, 0.0)
        ends_m = origin_m + known_m[:, None] * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
        pygame.draw.polygon(surface, FLOOR, project(np.vstack([origin_m, ends_m])).tolist())
        walls += _walls(project, ends_m, lengths_m < sensor.max_m, gap_m)
    for _, corners in sorted(walls, key=lambda wall: wall[0]):
        pygame.draw.polygon(surface, WALL, corners)
        pygame.draw.line(surface, WALL_TOP, corners[2], corners[3], max(project.rect.height // 130, 2))


def _walls(
    project: _Perspective, ends_m: Floats, is_echo: Mask, gap_m: float
) -> list[tuple[float, list[list[float]]]]:
    """Raise a low wall between echoes that the robot could not pass between. Each comes with its nearness."""
    nearness, feet = project.nearness(ends_m), project(ends_m)
    tops = feet - np.outer(nearness, (0, 0.1 * project.rect.height))
    is_joined = np.append(is_echo[1:], False) & np.append(np.hypot(*np.diff(ends_m, axis=0).T) < gap_m, False)
    own = np.flatnonzero(is_echo & (ends_m[:, 0] > project.near_m))
    following = own + is_joined[own]
    post = np.outer(~is_joined[own], (0.01 * project.rect.height, 0))
    corners = np.stack([feet[own], feet[following] + post, tops[following] + post, tops[own]], axis=1)
    return list(zip(nearness[own].tolist(), corners.tolist(), strict=True))


def _path(answer: Answer, length_m: float, echoes_m: Floats, clear_m: float) -> Floats:
    """Give a curve to an answer's spot, which bends as late as the echoes allow. The robot's may differ."""
    spot_m = length_m * np.array([max(math.cos(answer.turn_rad), 0.0), math.sin(answer.turn_rad)])
    along = np.linspace(0, 1, 21)[:, None]
    if answer.meaning is not Meaning.GO_TO or answer.symbol == "ahead":
        return np.asarray(along * spot_m)
    paths_m = 3 * along * (1 - along) * (_BENDS * spot_m)[:, None] + along**3 * spot_m
    gaps_m = np.linalg.norm(paths_m[:, :, None] - echoes_m, axis=3).min(axis=(1, 2), initial=clear_m)
    return np.asarray(paths_m[0 if gaps_m.max() < clear_m else gaps_m.argmax()])


def _draw_arrow(surface: Surface, points: Floats, width: float, colour: theme.Colour) -> None:
    *path, tip = (Vector2(point) for point in points.tolist())
    shaft = [point for point in path if point.distance_to(tip) > 1.8 * width]
    if not shaft:
        return
    forward = (tip - shaft[-1]).normalize() * width
    base, wing = tip - 2 * forward, 1.4 * forward.rotate(90)
    theme.stroke(surface, colour, [*shaft, base], width)
    theme.polygon(surface, colour, [tip, base + wing, base - wing])
