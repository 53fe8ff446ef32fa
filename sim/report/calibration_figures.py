"""Pictures of what a decoder saw in calibration."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from hardware.contracts.channels import is_electrode, positions
from hardware.contracts.eeg import Floats
from sim.report.style import CLASS_COLOURS, INK, NARROW_IN, new_figure, plain, tail

_REACH, _MARGIN = 0.45, 0.16
"""How far a map goes from an electrode, and beyond the outermost one. The head's outline has radius 1."""
_PIXELS = 200
_MOST_NAMED = 6


def waveform_figure(
    times_s: Floats, means: Mapping[str, Floats], channels: Sequence[str], *, narrow: bool = False
) -> Figure:
    """Show the mean response to each kind of flash, on the four channels where they differ most."""
    first, second = means.values()
    rows = sorted(np.argsort(-np.abs(first - second).max(axis=1))[:4])
    down, across = (2, 2) if narrow and len(rows) > 2 else (1, len(rows))
    figure = new_figure(NARROW_IN if narrow else 10, 1.1 + 1.8 * down)
    figure.set_layout_engine("constrained")
    panels = [figure.add_subplot(down, across, place + 1) for place in range(len(rows))]
    for place, (axes, row) in enumerate(zip(panels, rows, strict=True)):
        axes.axhline(0, color="#cccccc", linewidth=0.8)
        for (name, mean), colour in zip(means.items(), CLASS_COLOURS, strict=False):
            axes.plot(times_s, mean[row] * 1e6, color=colour, label=name)
        axes.set(title=plain(channels[row]), ylabel="" if place % across else "µV")
        if place:
            axes.sharey(panels[0])
            axes.tick_params(labelleft=not place % across)
    figure.supxlabel("time from the flash (s)", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def scalp_figure(
    patterns: Mapping[str, Floats], channels: Sequence[str], *, narrow: bool = False
) -> Figure | None:
    """Show one scalp map a class, nose up; None where no channel has a known place."""
    known = [row for row, name in enumerate(channels) if is_electrode(name)]
    if not known or not patterns:
        return None
    names = [channels[row] for row in known]
    x, y, z = positions(names).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    flat = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    edge = max(radius.max(), 1) + _MARGIN
    maps = _interpolated(flat, np.transpose([values[known] for values in patterns.values()]), edge)
    limit = max(float(np.abs(values[known]).max()) for values in patterns.values()) or 1.0
    across = min(len(patterns), 3 if narrow else 5)
    down = -(-len(patterns) // across)
    height_in = 0.7 + down * (1.7 if narrow else 2.3)
    figure = new_figure(NARROW_IN if narrow else 10, height_in)
    margin = 0.01 if narrow else 0.5 - 0.098 * across
    figure.subplots_adjust(margin, 0.7 / height_in, 1 - margin, 1 - 0.3 / height_in, wspace=0.05)
    for place, (title, values) in enumerate(zip(patterns, maps, strict=True), start=1):
        axes = figure.add_subplot(down, across, place)
        extent = (-edge, edge, -edge, edge)
        image = axes.imshow(values, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=extent)
        _draw_head(axes, flat, names)
        axes.set_title(plain(tail(title.replace("_", " "), 16)), fontsize=10)
    half = 0.35 if narrow else 0.15
    bar = figure.add_axes((0.5 - half, 0.48 / height_in, 2 * half, 0.1 / height_in))
    figure.colorbar(image, bar, orientation="horizontal", label="band power (dB)")
    return figure


def _interpolated(places: Floats, values: Floats, edge: float) -> Floats:
    """Give maps of shape (n_maps, n, n) for `values` (n_places, n_maps), with NaN far from any electrode.

    Radial basis functions need no triangles, which electrodes on one line or one circle do not determine.
    """
    from scipy.interpolate import RBFInterpolator

    line = np.linspace(-edge, edge, _PIXELS)
    grid = np.dstack(np.meshgrid(line, line)).reshape(-1, 2)
    # The smoothing allows two names for one place, such as T3 and T7.
    maps = RBFInterpolator(places, values, kernel="linear", smoothing=1e-6)(grid)
    is_far = np.min([np.hypot(*(grid - place).T) for place in places], axis=0) > _REACH
    maps[is_far | (np.hypot(*grid.T) > max(np.hypot(*places.T).max() + _MARGIN, 1))] = np.nan
    return np.asarray(maps.T.reshape(-1, _PIXELS, _PIXELS))


def _draw_head(axes: Axes, places: Floats, names: Sequence[str]) -> None:
    around = np.linspace(0, 2 * np.pi, 100)
    axes.plot(np.cos(around), np.sin(around), [-0.14, 0, 0.14], [0.99, 1.14, 0.99], color=INK, linewidth=1)
    axes.plot(*places.T, ".", color=INK, markersize=2)
    if len(names) <= _MOST_NAMED:
        outline = [withStroke(linewidth=1.5, foreground="white")]
        for name, (x, y) in zip(names, places, strict=True):
            axes.text(x, y + 0.05, plain(name), fontsize=7, ha="center", color=INK, path_effects=outline)
    axes.set_axis_off()
