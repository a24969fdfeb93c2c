"""What counts as a photo. The content decides, never a file's name or the type that a client states."""

import io
from pathlib import Path

from fatigue_core.errors import InputError

MAX_PHOTO_BYTES = 10_000_000
MAX_PHOTO_PIXELS = 50_000_000

SUFFIXES = {"image/png": "png", "image/jpeg": "jpg", "image/webp": "webp"}
# MPO is a JPEG with further pictures appended, which many cameras write.
_MEDIA_TYPES = {"PNG": "image/png", "JPEG": "image/jpeg", "MPO": "image/jpeg", "WEBP": "image/webp"}
_ORIENTATION, _GPS = 0x0112, 0x8825  # EXIF tags
_COLOUR_KEYS = ("icc_profile", "transparency")
_XMP_POSITION = b"GPSLatitude"


def check_photo_size(size: int, name: str) -> None:
    if size > MAX_PHOTO_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_PHOTO_BYTES // 10**6} MB for a photo. "
            "Save it as a smaller JPEG.",
            code="photo_too_large",
        )


def read_photo_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_PHOTO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the file's name.") from None
    check_photo_size(len(content), str(path))
    return content


def media_type_of(content: bytes, name: str) -> str:
    """Decode the whole image, so that a damaged one is refused now and not found in the report."""
    from PIL import Image

    check_photo_size(len(content), name)
    too_many = InputError(
        f"{name} has more than the limit of {MAX_PHOTO_PIXELS // 10**6} megapixels. Scale it down.",
        code="photo_too_large",
    )
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "WEBP")) as image:
            media_type, pixels = _MEDIA_TYPES[image.format or ""], image.width * image.height
            if pixels <= MAX_PHOTO_PIXELS:
                image.draft(None, (1, 1))  # a JPEG is then decoded at an eighth of its size
                image.load()
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise too_many from None
    except (OSError, SyntaxError, ValueError, EOFError):
        raise InputError(
            f"{name} is not a complete PNG, JPEG or WebP image. Save the photo in one of these formats.",
            code="not_an_image",
        ) from None
    if pixels > MAX_PHOTO_PIXELS:
        raise too_many
    return media_type


def without_position(content: bytes) -> bytes:
    """The same bytes, unless they say where the photo was taken: then a copy without the camera's data."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "WEBP")) as image:
            exif = image.getexif()
            if _GPS not in exif and _XMP_POSITION not in content + image.info.get("xmp", b""):
                return content
            kept, file = Image.Exif(), io.BytesIO()
            kept[_ORIENTATION] = exif.get(_ORIENTATION, 1)
            colours = {key: image.info[key] for key in _COLOUR_KEYS if key in image.info}
            image.info = {}
            file_format = "JPEG" if image.format == "MPO" else image.format
            image.save(file, file_format, exif=kept, quality=95, **colours)
    except (OSError, SyntaxError, ValueError, EOFError):  # put there by another program: no browser shows it
        return content
    return file.getvalue()
