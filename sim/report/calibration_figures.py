"""Pictures of what a decoder saw in calibration."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from hardware.contracts.channels import is_electrode, positions
from hardware.contracts.eeg import Floats
from sim.report.style import CLASS_COLOURS, NARROW_IN, new_figure, plain, tail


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
    """Show one scalp map a class, nose up; None where too few channels have a known place."""
    known = [row for row, name in enumerate(channels) if is_electrode(name)]
    if len(known) < 4 or not patterns:
        return None
    from mne.viz import plot_topomap

    x, y, z = positions([channels[row] for row in known]).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    flat = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    limit = max(float(np.abs(values[known]).max()) for values in patterns.values()) or 1.0
    across = min(len(patterns), 3 if narrow else 5)
    down = -(-len(patterns) // across)
    height_in = 0.7 + down * (1.7 if narrow else 2.3)
    figure = new_figure(NARROW_IN if narrow else 10, height_in)
    margin = 0.01 if narrow else 0.5 - 0.098 * across
    figure.subplots_adjust(margin, 0.7 / height_in, 1 - margin, 1 - 0.3 / height_in, wspace=0.05)
    for place, (title, values) in enumerate(patterns.items(), start=1):
        axes = figure.add_subplot(down, across, place)
        look = {"vlim": (-limit, limit), "cmap": "RdBu_r", "contours": 0, "sphere": 1.0, "show": False}
        image, _ = plot_topomap(values[known], flat, axes=axes, **look)
        axes.set_title(plain(tail(title.replace("_", " "), 16)), fontsize=10)
    half = 0.35 if narrow else 0.15
    bar = figure.add_axes((0.5 - half, 0.48 / height_in, 2 * half, 0.1 / height_in))
    figure.colorbar(image, bar, orientation="horizontal", label="band power (dB)")
    return figure
