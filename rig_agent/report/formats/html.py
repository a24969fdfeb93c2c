"""A document as one HTML file that needs no other file, no script and no network."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from fatigue_core.figures import figure_bytes
from rig_agent.report.document import Document, RasterImage, captions


def _image(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()


def _raster(image: RasterImage) -> str:
    kind = "png" if image.content.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(image.content).decode()}"


def render_html(document: Document) -> bytes:
    environment = Environment(
        loader=PackageLoader("rig_agent.report.formats", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    labels = captions(document)
    page = environment.get_template("report.html").render(
        document=document,
        kind=lambda block: type(block).__name__,
        label=lambda block: labels[id(block)],
        image=_image,
        raster=_raster,
    )
    return page.encode(errors="replace")
