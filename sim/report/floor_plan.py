"""A floor plan as coloured shapes, for the report's SVG and for Matplotlib."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from hardware.contracts.eeg import Floats
from sim.report.style import INK, plain
from worlds.geometry.plan import Plan
from worlds.geometry.shapes import box_corners

_UNSEEN, _FLOOR, _PAVING, _FURNITURE = "#e3e7ea", "#ffffff", "#f2cf4a", "#c4b39a"
_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_TURNS_RAD = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURNS_RAD), np.sin(_TURNS_RAD)])


def layers(plan: Plan) -> list[tuple[str, list[Floats]]]:
    """Give colours and their polygons, lowest first. A polygon that winds against its neighbour is a hole."""
    low, high = np.reshape(plan.bounds, (2, 2))
    strips = []
    for line in plan.guide_lines:
        middles, steps = (line[1:] + line[:-1]) / 2, np.diff(line, axis=0)
        sizes = [np.hypot(*steps.T) / 2, np.full(len(steps), plan.guide_width_m / 2)]
        headings_rad = np.arctan2(steps[:, 1], steps[:, 0])
        strips += list(box_corners(np.column_stack([middles, *sizes, headings_rad, np.zeros(len(steps))])))
    boxes = list(box_corners(plan.boxes))
    found = [
        (_UNSEEN, [(low + high) / 2 + _SQUARE * (high - low)] if plan.outlines else []),
        (_FLOOR, list(plan.outlines)),
        (_PAVING, strips),
        (_PAVING, [centre + _SQUARE * plan.decision_size_m for centre in plan.decision_points]),
        (_FURNITURE, boxes[plan.n_walls :]),
        (_FURNITURE, [one[:2] + _CIRCLE * one[2] for one in plan.cylinders]),
        (INK, boxes[: plan.n_walls]),
    ]
    return [(colour, polygons) for colour, polygons in found if polygons]


def draw_plan(axes: Axes, plan: Plan) -> None:
    for colour, polygons in layers(plan):
        path = Path.make_compound_path(*(Path([*one, one[0]], closed=True) for one in polygons))
        # `add_patch` would walk every edge to widen the limits, which are set below.
        axes.add_artist(PathPatch(path, color=colour, linewidth=0.3 * (colour == INK)))
    for walker in plan.walkers:
        axes.plot(*walker.path.T, ":", color="#cc79a7", linewidth=1.2)
    for name, polygon in plan.rooms.items():
        x, y = polygon.mean(axis=0)
        axes.text(x, y, plain(name), ha="center", va="center", color="#8a939c", fontsize=8)
    xmin, ymin, xmax, ymax = plan.bounds
    margin = 0.02 * max(xmax - xmin, ymax - ymin)
    axes.set(xlim=(xmin - margin, xmax + margin), ylim=(ymin - margin, ymax + margin), aspect="equal")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.spines[:].set_visible(False)
