"""An episode as the report replays it: the plan as SVG, and what moves over it."""

import base64
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, groupby
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from agents.contract import Status
from hardware.contracts.dialogue import Phase
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from sim.mission.course import Course
from sim.mission.pauses import Aim
from sim.records.episode import Episode
from sim.records.messages import Shown
from sim.records.playback import Playback
from sim.records.trace import Trace
from sim.report.eeg_display import RATE_HZ, WINDOW_S, Traces, for_display
from sim.report.floor_plan import layers
from sim.report.style import CLASS_COLOURS, VERDICTS

T = TypeVar("T")
Lane = list[tuple[float, float, str]]

MOST_KEPT = 2400
"""Poses, and decisions, that a replay holds: two a second for 20 minutes."""
_MOST_LOGGED = 12_000  # values, shared among the names
_MOST_SCANS, _MOST_ECHOES = 1200, 170  # a megabyte in all
_SIDE = 1000  # the plan's longer side, in the units of its picture
_CHANNELS = 8
# A sample is a signed byte: so many steps make the space between channels, and one value means "missing".
_STEPS, _MISSING = 64, -128
_ACTING, _RESTING, _TRYING = "#8a5cb8", "#6b7681", "#c3cad1"
_PHASES = {
    Phase.RELAX: "relax",
    Phase.READY: "get ready",
    Phase.TASK: "do a task now",
    Phase.FREE: "steer at will",
    Phase.ATTEND: "attend to a cell",
}


class _Projection:
    """Metres to the units of a picture, with y down."""

    def __init__(self, points_m: Floats) -> None:
        low, high = points_m.min(axis=0), points_m.max(axis=0)
        margin_m = 0.03 * (high - low).max()
        self._corner = np.array([low[0] - margin_m, high[1] + margin_m])
        self.per_m = _SIDE / float((high - low).max() + 2 * margin_m)
        self.width, self.height = ((high - low + 2 * margin_m) * self.per_m).round().tolist()

    def __call__(self, points_m: Any) -> list[list[float]]:
        offsets_m = np.array(points_m, dtype=float).reshape(-1, 2) - self._corner
        places: list[list[float]] = (offsets_m * (self.per_m, -self.per_m)).round(1).tolist()
        return places

    def text(self, points_m: Any) -> str:
        return " ".join(f"{x:g},{y:g}" for x, y in self(points_m))


def replay(episode: Episode) -> dict[str, Any]:
    """Give the values of `replay.html`. Those under `motion` go to its script, and hold no user's text."""
    trace, (scans, prompts) = episode.trace, _scans_and_prompts(episode)
    project = _Projection(_extent(episode, scans))
    rows, marked = thinned(trace.rows), thinned(list(zip(trace.decisions, _marks(trace), strict=True)))
    path = project([(row.x_m, row.y_m) for row in rows])
    spots = project([(one.row.x_m, one.row.y_m) for one, _ in marked])
    poses = [
        [round(row.time_s, 2), *spot, round(-math.degrees(row.heading_rad)), row.intent]
        for row, spot in zip(rows, path, strict=True)
    ]
    decisions = [
        [
            round(one.row.time_s, 2),
            *spot,
            list(VERDICTS).index(kind),
            round(radius_px, 1),
            -1 if one.choice is None else one.choice,
            *np.nan_to_num(100 * one.probabilities).round().astype(int).tolist(),
        ]
        for (one, (kind, radius_px)), spot in zip(marked, spots, strict=True)
    ]
    eeg, lanes = for_display(tape, _CHANNELS) if (tape := episode.eeg()) else None, _lanes(trace)
    curves = _curves(trace)
    return {
        "floor": _floor(episode.course, project) | _robot(episode.robot, trace, project),
        "eeg": eeg and {"channels": eeg.channels, "band": eeg.band, "spacing_uv": eeg.spacing_uv},
        "classes": trace.classes,
        "scored": trace.scored,
        "kinds": [kind for kind in VERDICTS if any(mark[0] == kind for _, mark in marked)],
        "lanes": list(lanes),
        "log": [(name, *limits) for name, (limits, _) in curves.items()],
        "has_scans": bool(scans),
        "has_prompts": bool(prompts),
        "kept": len(decisions),
        "end_s": poses[-1][0],
        "motion": {
            "poses": poses,
            "decisions": decisions,
            "tasks": lanes.get("task", []),
            "lanes": list(lanes.values()),
            "log": [points for _, points in curves.values()],
            "eeg": eeg and _packed(eeg),
            "scans": [(at_s, _as_text(project(points_m), "<i2")) for at_s, points_m in scans],
            "prompts": prompts,
        },
    }


def thinned(items: Sequence[T]) -> Sequence[T]:
    """Keep at most `MOST_KEPT` items, evenly spread, with the first and the last."""
    if len(items) <= MOST_KEPT:
        return items
    return [items[index] for index in np.linspace(0, len(items) - 1, MOST_KEPT).round().astype(int)]


def _scans_and_prompts(episode: Episode) -> tuple[list[tuple[float, Floats]], list[list[Any]]]:
    """Read from the record what a real robot's lasers saw, and what a real person was asked.

    Echoes are placed by odometry. A prompt is its time, its phase, the meaning of no task and of each class.
    """
    scans, prompts, rows = list[tuple[float, Floats]](), list[list[Any]](), episode.trace.rows
    if episode.recorder is None or (episode.course and episode.trace.scored) or not rows[1:]:
        return scans, prompts
    stride, before = math.ceil(len(rows) / _MOST_SCANS), None
    for index, (row, period) in enumerate(zip(rows, Playback(episode.recorder.path), strict=False)):
        if episode.course is None and index % stride == 0:
            points_m = np.vstack(
                [_echoes(one) for one in (period.senses.scan, period.senses.rear_scan) if one]
            )
            points_m = points_m[:: math.ceil(len(points_m) / _MOST_ECHOES) or 1]
            scans.append((round(row.time_s, 2), Pose(row.x_m, row.y_m, row.heading_rad).placed(points_m)))
        if period.command and (shown := period.shown) is not before:
            prompts.append([round(row.time_s, 2), _phase(shown), shown.idle, *shown.meanings])
            before = shown
    return scans, prompts


def _echoes(scan: Scan) -> Floats:
    assert scan.valid is not None
    return replace(scan, ranges_m=np.where(scan.valid, scan.ranges_m, np.inf)).points()


def _phase(shown: Shown) -> str:
    if shown.proposal is not None:
        return "a command, to be vetoed or not"
    return _PHASES[shown.phase] + " (after a veto)" * shown.withheld


def _extent(episode: Episode, scans: Sequence[tuple[float, Floats]]) -> Floats:
    """Give points that the picture must hold. A real robot has no plan, and may not have moved."""
    if episode.course:
        return np.reshape(episode.course.plan.bounds, (2, 2))
    path_m = np.column_stack([episode.trace.column("x_m"), episode.trace.column("y_m")])
    around_m = [path_m - 2 * episode.robot.sweep_m, path_m + 2 * episode.robot.sweep_m]
    return np.vstack([*around_m, *(points_m for _, points_m in scans)])


def _floor(course: Course | None, project: _Projection) -> dict[str, Any]:
    fifth_m = project.width / project.per_m / 5
    bar_m = max(
        one for step in (1, 2, 5) if (one := step * 10.0 ** math.floor(math.log10(fifth_m))) <= fifth_m
    )
    frame = {"width": project.width, "height": project.height, "bar_m": bar_m, "bar": bar_m * project.per_m}
    if course is None:
        return frame | {"layers": [], "walks": [], "rooms": [], "goals": []}
    plan, goals = course.plan, [leg.goal for leg in course.legs]
    return frame | {
        "layers": [
            (colour, "".join(f"M{project.text(polygon)}z" for polygon in polygons))
            for colour, polygons in layers(plan)
        ],
        "walks": [project.text(walker.path) for walker in plan.walkers],
        "rooms": [
            (name, *project(polygon.mean(axis=0))[0], round(np.ptp(polygon[:, 0]) * project.per_m))
            for name, polygon in plan.rooms.items()
        ],
        "goals": [(*project([one.x_m, one.y_m])[0], round(one.radius_m * project.per_m, 1)) for one in goals],
    }


def _robot(robot: RobotSpec, trace: Trace, project: _Projection) -> dict[str, str]:
    """Outline the robot to scale, pointed ahead, and tell where it starts."""
    front, rear, side = robot.front_m, -robot.rear_m, robot.width_m / 2
    shoulder = max(front - side, (front + rear) / 2)
    corners = [(front, 0), (shoulder, side), (rear, side), (rear, -side), (shoulder, -side)]
    return {
        "body": " ".join(f"{project.per_m * x:.2f},{project.per_m * y:.2f}" for x, y in corners),
        "start": project.text([trace.rows[0].x_m, trace.rows[0].y_m]),
    }


def _marks(trace: Trace) -> list[tuple[str, float]]:
    """Give each decision's key in `VERDICTS` and its radius in pixels.

    Decisions made on one spot nest, the later inside the earlier, so that none hides another.
    """
    largest = 5.4 if len(trace.decisions) < 100 else 2.4
    near_m = max(np.ptp(trace.column("x_m")), np.ptp(trace.column("y_m"))) / 400
    found, last = [], (math.inf, math.inf)
    for decision in trace.decisions:
        spot = (decision.row.x_m, decision.row.y_m)
        verdict = decision.verdict if trace.scored or decision.choice is None else "a"
        found.append((verdict, largest * (0.55 if math.dist(spot, last) <= near_m else 1)))
        last = spot
    return found


def _lanes(trace: Trace) -> dict[str, Lane]:
    """Give the spells of each thing that happened, for the time line."""

    def lane(states: Sequence[Hashable], colours: Mapping[Any, str]) -> Lane:
        """A row's state holds for the period that ends with it."""
        spells = []
        for state, group in groupby(range(1, len(states)), key=states.__getitem__):
            if state in colours:
                indices = list(group)
                first, last = trace.rows[indices[0] - 1], trace.rows[indices[-1]]
                spells.append((round(first.time_s, 2), round(last.time_s, 2), colours[state]))
        return spells

    tasks = dict(zip(range(len(trace.classes)), cycle(CLASS_COLOURS)))
    lanes = {
        "task": lane([row.intent for row in trace.rows], tasks),
        "avoiding": lane([row.status for row in trace.rows], {Status.AVOIDING: _ACTING}),
        "guard": lane([one.cause is not None for one in trace.rulings or ()], {True: _ACTING}),
        "pause": lane(trace.aims, {Aim.STOP: _TRYING, Aim.REST: _RESTING, Aim.RESTART: _TRYING}),
    }
    return {name: spells for name, spells in lanes.items() if spells}


def _curves(trace: Trace) -> dict[str, tuple[tuple[str, str], list[tuple[float, float | None]]]]:
    """Give each logged name's least and greatest value, and its points (time, value). Infinity is None.

    Of a long series, the lowest and the highest of each stretch are kept, so that no spike is lost.
    """
    curves = {}
    for name, series in trace.log.items():
        points = [(round(trace.rows[row].time_s, 2), value) for row, value in series.items()]
        most = min(MOST_KEPT, _MOST_LOGGED // len(trace.log))
        if len(points) > most:
            size = math.ceil(2 * len(points) / most)
            stretches = (points[first : first + size] for first in range(0, len(points), size))
            extremes = {pick(some, key=itemgetter(1)) for some in stretches for pick in (min, max)}
            points = sorted(extremes | {points[0], points[-1]})
        # A value that stands needs only its first point, and the last of all.
        points = [next(same) for _, same in groupby(points[:-1], itemgetter(1))] + points[-1:]
        finite = [value for _, value in points if math.isfinite(value)]
        limits = (f"{min(finite):.3g}", f"{max(finite):.3g}") if finite else ("-", "-")
        shown = [(at, float(f"{value:.6g}") if math.isfinite(value) else None) for at, value in points]
        curves[name] = limits, shown
    return curves


def _as_text(values: Any, dtype: str) -> str:
    return base64.b64encode(np.round(values).astype(dtype).tobytes()).decode()


def _packed(eeg: Traces) -> dict[str, Any]:
    steps = (
        (row / eeg.spacing_uv * _STEPS).round().clip(_MISSING + 1, -_MISSING - 1) for row in eeg.samples_uv
    )
    return {
        "channels": [_as_text(np.nan_to_num(row, nan=_MISSING), "i1") for row in steps],
        "rate": RATE_HZ,
        "span": WINDOW_S,
        "pitch": _STEPS,
        "missing": _MISSING,
    }
