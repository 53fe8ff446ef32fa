"""The look that all figures share, and their way into a page."""

import base64
import io
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which people with any kind of colour vision tell apart.
CLASS_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
VERDICTS = {
    "right": ("o", "#009e73"),
    "wrong": ("X", "#d55e00"),
    "unknown": ("s", "#999999"),
    "a": ("o", "#0072b2"),
}
INK = "#28323c"


def new_figure(width_in: float, height_in: float) -> "Figure":
    """Make a figure apart from pyplot, so that it needs no screen and leaves the user's figures alone."""
    from matplotlib.figure import Figure

    return Figure((width_in, height_in), dpi=100)


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def data_url(figure: "Figure") -> str:
    import warnings

    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def render_page(template: str, **values: Any) -> str:
    """Fill a template of this package. Every value is escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("sim.report", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["cell"] = cell
    return templates.get_template(template).render(values)


def cell(value: object) -> str:
    """Write a value for a table that people read."""
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.2f}" if abs(value) < 10 else f"{value:.1f}"
        case list() | tuple():
            return ", ".join(map(cell, value))
        case dict():
            return ", ".join(f"{key}={cell(item)}" for key, item in value.items())
    return str(value)
