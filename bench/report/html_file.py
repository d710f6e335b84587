"""A report as one HTML file."""

import base64
import io
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from bench.report.content import NEUTRAL_COLOUR, Report, printable, verdict_colour

_TEMPLATE = Path(__file__).with_name("report.html")


def as_html(report: Report) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda text: printable(text) if type(text) is str else text,
    )
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        report=report,
        kind_of=lambda block: type(block).__name__,
        image=_image,
        colour_of=verdict_colour,
        neutral=NEUTRAL_COLOUR,
    )


def _image(figure: Figure) -> str:
    """As an image, an SVG can run nothing."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
