"""The panels of the world: the map, the scan about the robot, and the camera."""

import math
from dataclasses import dataclass

import numpy as np
import pygame
from pygame import Rect, Surface

from agents.perception.paving import find_paving
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Frame, Scan
from sim.mission.course import Course
from sim.window import theme
from worlds.geometry.plan import Plan
from worlds.geometry.shapes import box_corners

_PAVING = (150, 126, 52)
_OVERSAMPLING = 2
_FEW_BEAMS = 16  # up to which each beam is drawn, and not only its echo


@dataclass(frozen=True)
class _Projection:
    """Metres to pixels, with y up."""

    origin: tuple[float, float]
    per_m: float

    @classmethod
    def fitting(cls, bounds: tuple[float, float, float, float], rect: Rect) -> "_Projection":
        xmin, ymin, xmax, ymax = bounds
        per_m = 0.97 * min(rect.width / (xmax - xmin), rect.height / (ymax - ymin))
        return cls(
            (rect.centerx - per_m * (xmin + xmax) / 2, rect.centery + per_m * (ymin + ymax) / 2), per_m
        )

    def __call__(self, points_m: Floats) -> list[list[float]]:
        pixels: list[list[float]] = (points_m * (self.per_m, -self.per_m) + self.origin).tolist()
        return pixels

    def point(self, x_m: float, y_m: float) -> tuple[float, float]:
        return self.origin[0] + self.per_m * x_m, self.origin[1] - self.per_m * y_m


class Map:
    """The floor plan from above. It keeps the trail, and a picture of all that stands still."""

    def __init__(self, robot: RobotSpec, course: Course) -> None:
        self.course = course
        self._robot = robot
        self._trail: list[tuple[float, float]] = []
        self._floor = Surface((0, 0))

    def visit(self, pose: Pose) -> None:
        """Lengthen the trail."""
        here = (pose.x_m, pose.y_m)
        if not self._trail or math.dist(here, self._trail[-1]) > self._robot.width_m / 4:
            self._trail.append(here)

    def draw(self, surface: Surface, rect: Rect, pose: Pose, scan: Scan, reached: int) -> None:
        """Show the plan with the goals, the trail, the echoes and the robot."""
        plan, legs = self.course.plan, self.course.legs
        room = theme.card(surface, rect, plan.name)
        goal = f"goal {reached + 1} of {len(legs)}: {legs[reached].name}" if reached < len(legs) else None
        theme.remark(surface, rect, goal or "arrived", theme.AMBER)
        if self._floor.size != room.size:
            self._floor = _floor(plan, room.size)
        surface.blit(self._floor, room)
        project = _Projection.fitting(plan.bounds, room)
        for i, leg in enumerate(legs):
            colour = theme.GREEN if i < reached else theme.AMBER if i == reached else theme.MUTED
            centre = project.point(leg.goal.x_m, leg.goal.y_m)
            pygame.draw.aacircle(surface, colour, centre, max(9, leg.goal.radius_m * project.per_m), 2)
            theme.write(surface, str(i + 1), centre, size=12, colour=colour)
        pygame.draw.aalines(
            surface, theme.BLUE, False, project(np.array([*self._trail, (pose.x_m, pose.y_m)]))
        )
        _robot_and_echoes(surface, project, self._robot, pose, scan)


def draw_scan(surface: Surface, rect: Rect, robot: RobotSpec, scan: Scan) -> None:
    """Show the echoes about the robot, which faces up, with rings at half and all of the sensor's range."""
    room = theme.card(surface, rect, scan.sensor.kind)
    reach_m = scan.sensor.max_m + robot.sweep_m
    project = _Projection.fitting((-reach_m, -reach_m, reach_m, reach_m), room)
    for radius_m in (scan.sensor.max_m / 2, scan.sensor.max_m):
        pygame.draw.aacircle(surface, theme.LINE, project.origin, radius_m * project.per_m, 1)
        x, y = project.point(0, -radius_m)
        theme.write(surface, f"{radius_m:g} m", (x, y - 11), size=12, colour=theme.MUTED)
    _robot_and_echoes(surface, project, robot, Pose(heading_rad=math.pi / 2), scan)


def draw_camera(surface: Surface, rect: Rect, frame: Frame) -> None:
    """Show the picture, with a stroke to the guide line's far end and a ring on a decision point."""
    room, camera, paving = theme.card(surface, rect, "Camera"), frame.camera, find_paving(frame)
    picture = pygame.image.frombytes(frame.pixels.tobytes(), (camera.width, camera.height), "RGB")
    place = picture.get_rect().fit(room)
    surface.blit(pygame.transform.smoothscale(picture, place.size), place)
    canvas, found = surface.subsurface(place), []
    if paving.line_offset is not None:
        far_end = ((1 - paving.line_offset) / 2 * place.width, 8)
        theme.stroke(canvas, theme.BLUE, [(place.width / 2, place.height), far_end], 5)
        found.append("line")
    if paving.decision_point is not None:
        pixel = np.linalg.solve(camera.pixel_to_floor, [*paving.decision_point, 1])
        centre = (pixel[:2] / pixel[2] + 0.5) * place.width / camera.width
        pygame.draw.aacircle(canvas, theme.RED, centre.tolist(), 20, 5)
        found.append("decision point")
    theme.remark(surface, rect, ", ".join(found) or "no line")


def _floor(plan: Plan, size: tuple[int, int]) -> Surface:
    large = Surface((size[0] * _OVERSAMPLING, size[1] * _OVERSAMPLING))
    large.fill(theme.CARD)
    project = _Projection.fitting(plan.bounds, large.get_rect())
    for polygon in plan.rooms.values():
        pygame.draw.polygon(large, theme.WELL, project(polygon))
    for line in plan.guide_lines:
        theme.stroke(large, _PAVING, project(line), max(2, plan.guide_width_m * project.per_m))
    side = plan.decision_size_m * project.per_m
    for centre in project(plan.decision_points):
        large.fill(_PAVING, Rect(0, 0, side, side).move_to(center=centre))
    for i, corners in enumerate(box_corners(plan.boxes)):
        theme.polygon(large, theme.MUTED if i < plan.n_walls else theme.LINE, project(corners))
    for x_m, y_m, radius_m, _ in plan.cylinders.tolist():
        pygame.draw.circle(large, theme.LINE, project.point(x_m, y_m), radius_m * project.per_m)
    return pygame.transform.smoothscale(large, size)


def _robot_and_echoes(
    surface: Surface, project: _Projection, robot: RobotSpec, pose: Pose, scan: Scan
) -> None:
    sensor, echoes = scan.sensor, project(pose.placed(scan.points()))
    few = len(scan.ranges_m) <= _FEW_BEAMS
    if few:
        ends = sensor.origins_m + np.fmin(scan.ranges_m, sensor.max_m)[:, None] * sensor.directions
        starts = project(pose.placed(sensor.origins_m))
        for start, end in zip(starts, project(pose.placed(ends)), strict=True):
            pygame.draw.aaline(surface, theme.LINE, start, end)
    for echo in echoes:
        pygame.draw.circle(surface, theme.RED, echo, 4 if few else 1.5)
    front, rear, side = robot.front_m, -robot.rear_m, robot.width_m / 2
    body = np.array([(front, 0), (front - side, side), (rear, side), (rear, -side), (front - side, -side)])
    enlarged = max(1.0, 8 / (robot.width_m * project.per_m))  # or it would be lost on a large map
    theme.polygon(surface, theme.TEXT, project(pose.placed(enlarged * body)))
