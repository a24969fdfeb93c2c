"""The runs' photos, and the logo, made small enough for a file that is sent by e-mail."""

import io
from pathlib import Path

from PIL import Image, ImageOps

from rig_agent.report.document import ContentBlock, Gallery, Prose, RasterImage, ReportSection
from rig_agent.report.translation import literal
from rig_agent.store import read_photo
from rig_agent.store.report_inputs import ReportInputs

LONGEST_SIDE = 1200  # pixels: over 300 dpi at the size printed


def prepared(content: bytes, keep_sharp: bool = False) -> RasterImage | None:
    """Upright, on white, and without the camera's metadata. None for a file that cannot be decoded."""
    try:
        with Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP")) as original:
            original.draft(None, (LONGEST_SIDE, LONGEST_SIDE))
            image = ImageOps.exif_transpose(original)
            if image.mode.startswith("I"):  # a microscope's 16 bits, which a conversion would clip to white
                image = image.convert("I").point(lambda value: value / 256)
            image = image.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    image.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    page, file = Image.new("RGB", image.size, "white"), io.BytesIO()
    page.paste(image, mask=image)
    page.save(file, "PNG" if keep_sharp else "JPEG", quality=85)
    return RasterImage(file.getvalue(), *page.size)


def section(inputs: ReportInputs, database: Path) -> ReportSection:
    shown, notes = [], []
    for run in inputs.campaign.results:
        for photo in run.photos:
            name = f"Run {run.id}, specimen {literal(run.specimen)}"
            if image := prepared(read_photo(database, photo.id)):
                shown.append((image, f"{name}: {literal(photo.caption)}" if photo.caption else name))
            else:
                notes.append(Prose(f"{name}: a photo cannot be shown."))
    blocks: list[ContentBlock] = [Gallery(shown)] if shown else []
    return ReportSection("Photos", [*blocks, *notes] or [Prose("No photo was recorded.")])
