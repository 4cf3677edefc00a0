"""Cover art, from a recording's tags or from a picture beside it, as a small JPEG."""

import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from engine.formats.text import fold

SIDE = 320  # Pixels. Discord shows a thumbnail at a quarter of this.
MOST_BYTES = 32 << 20
MOST_PIXELS = 40_000_000  # A record sleeve scanned at 500 dpi.
_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP")
_SUFFIXES = frozenset({".jpg", ".jpeg", ".png", ".webp", ".gif", ".bmp"})
_FRONT = (r"cover", r"folder", r"front", r".*\[co\]", r"album(?:art.*)?", r"(?!.*back).*\b(?:front|cover)")


def picture_for(recording: Path, files: Iterable[Path]) -> Path | None:
    """Among the files of a folder, the picture with a recording's name, else the album's front cover."""
    pictures = sorted(file for file in files if file.suffix.lower() in _SUFFIXES)
    patterns = (re.escape(fold(recording.stem)) + r"(?: ?\[co\])?", *_FRONT)
    return next((file for name in patterns for file in pictures if re.fullmatch(name, fold(file.stem))), None)


def thumbnail(picture: bytes | Path) -> bytes | None:
    """A picture as a JPEG of at most `SIDE` pixels each way, or None if it is damaged or too large."""
    from PIL import Image, ImageOps

    try:
        if (picture.stat().st_size if isinstance(picture, Path) else len(picture)) > MOST_BYTES:
            return None
        source = picture if isinstance(picture, Path) else io.BytesIO(picture)
        with warnings.catch_warnings(action="ignore"), Image.open(source, formats=_FORMATS) as image:
            if image.width * image.height > MOST_PIXELS:
                return None
            image.draft("RGB", (SIDE, SIDE))
            small = ImageOps.exif_transpose(image).convert("RGB")
        small.thumbnail((SIDE, SIDE))
        small.save(jpeg := io.BytesIO(), "JPEG", quality=80)
    except Exception:  # Pillow's decoders raise many kinds, and no picture is worth a song.
        return None
    return jpeg.getvalue()
