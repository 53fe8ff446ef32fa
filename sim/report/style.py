"""The look that all figures share, and their way into a page."""

import base64
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from operator import or_
from typing import TYPE_CHECKING, Any

from hardware._common.errors import warn

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which people with any kind of colour vision tell apart.
CLASS_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
VERDICTS = {
    "right": ("o", "#009e73"),
    "wrong": ("X", "#d55e00"),
    "unknown": ("s", "#999999"),
    "a": ("o", "#0072b2"),
}
NULL_MARKS = {
    "sham": ("x", "#6f7982"),
    "shuffled": ("+", "#009e73"),
    "visual": ("s", "#d55e00"),
    "eyes": ("^", "#cc79a7"),
}
INK = "#28323c"
NARROW_IN = 4.2
"""The width of a figure for a phone, where its type then comes out at 12 pixels."""
_COUNTS = re.compile(r"(decisions|executed_errors|trials)$")
_SMALL_COUNTS = re.compile(r"(contacts|interventions|vetoes|(contacts|decisions)_difference)$")


def new_figure(width_in: float, height_in: float) -> "Figure":
    """Make a figure apart from pyplot, so that it needs no screen and leaves the user's figures alone."""
    from matplotlib.figure import Figure

    return Figure((width_in, height_in), dpi=100)


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def data_url(figure: "Figure") -> str:
    import cv2
    import numpy as np
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas: Any = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas.draw()
    pixels = cv2.cvtColor(np.asarray(canvas.buffer_rgba()), cv2.COLOR_RGBA2BGR)
    # A little quicker than `savefig`, whose encoder tries each filter on each row.
    _, picture = cv2.imencode(".png", pixels, (cv2.IMWRITE_PNG_COMPRESSION, 2))
    return "data:image/png;base64," + base64.b64encode(picture.tobytes()).decode()


@contextmanager
def optional_figure(name: str) -> Iterator[list[str]]:
    """Let a figure fail with a warning, which the list then holds. It is never worth the result."""
    problems: list[str] = []
    try:
        yield problems
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[0].rstrip(".")
        problems.append(f"{name} could not be drawn ({cause}). The results are not affected.")
        warn(problems[0])


def pictures(draw: Callable[..., "Figure | None"], *what: Any) -> dict[str, str] | None:
    """Draw a figure twice: for a `wide` screen and, with `narrow=True`, for a phone; or give a `problem`."""
    urls = {}
    with optional_figure("a figure of the report") as problems:
        for name, dpi in (("wide", 130), ("narrow", 170)):
            if (figure := draw(*what, narrow=name == "narrow")) is None:
                return None
            figure.set_dpi(dpi)
            urls[name] = data_url(figure)
    return {"problem": problems[0]} if problems else urls


def render_page(template: str, **values: Any) -> str:
    """Fill a template of this package. Every value is escaped."""
    return _templates().get_template(template).render(values, contents=[])


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(loader=PackageLoader("sim.report"), autoescape=True, undefined=StrictUndefined)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters |= {"cell": cell, "counted": counted, "setting": _setting, "stem": stem, "merged": or_}
    return templates


def _setting(value: object) -> str:
    """Write a setting as it was given: an interval of 0.176 s is not one of 0.18 s."""
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    return f"{value:g}" if isinstance(value, float) else cell(value)


def stem(value: object) -> str:
    """Give the last part of a path, or of the first of several."""
    if isinstance(value, list | tuple):
        return stem(value[0]) + (f" and {len(value) - 1} more" if value[1:] else "")
    return re.split(r"[/\\]", cell(value).rstrip("/\\"))[-1]


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count} {one if count == 1 else several or one + 's'}"


def cell(value: object, name: str = "") -> str:
    """Write a value for a table that people read. `name` is its key, or the title of its column.

    A count is a whole number, and so is a mean of counts. Only a small mean of rare events keeps its
    fraction, since one contact in four episodes is not none.
    """
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float() if _COUNTS.search(name):
            return f"{value:z.0f}"
        case float() if _SMALL_COUNTS.search(name) and (abs(value) >= 10 or round(value, 2).is_integer()):
            return f"{value:z.0f}"
        case float() if name.endswith("p_value"):
            return "under 0.001" if value < 0.001 else f"{value:.3f}"
        case float():
            return f"{value:z.2f}" if abs(value) < 10 else f"{value:.1f}"
        case list() | tuple():
            return ", ".join(cell(item, name) for item in value)
        case dict():
            return ", ".join(f"{key}={cell(item, str(key))}" for key, item in value.items())
    return str(value)


def tail(text: str, length: int) -> str:
    """Shorten a label at its start, since paths differ at their ends."""
    return text if len(text) <= length else "\u2026" + text[1 - length :]
