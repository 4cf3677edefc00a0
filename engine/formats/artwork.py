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
LONGEST_SIDE = 30_000  # Every row costs memory, however short.
MOST_SCANS = 200  # Of a progressive JPEG, which has about ten. Each is a pass over every pixel, and may be a few bytes.
SAMPLED_SIDE = 8 * SIDE  # A larger picture is first thinned to this, so that it is in memory only once.
_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP")
SUFFIXES = frozenset({".jpg", ".jpeg", ".png", ".webp", ".gif", ".bmp"})
_FRONT = (r"cover", r"folder", r"front", r".*\[co\]", r"album(?:art.*)?", r"(?!.*back).*\b(?:front|cover)")


class Pictures:
    """The names of the pictures in a folder, sorted out once for all of its recordings."""

    def __init__(self, names: Iterable[str]) -> None:
        stems = {name: fold(Path(name).stem) for name in sorted(names) if Path(name).suffix.lower() in SUFFIXES}
        self._front = next((name for front in _FRONT for name in stems if re.fullmatch(front, stems[name])), None)
        self._named: dict[str, str] = {}
        for name, stem in stems.items():
            self._named.setdefault(stem, name)
            self._named.setdefault(re.sub(r" ?\[co\]$", "", stem), name)

    def of(self, recording: Path) -> Path | None:
        """The picture with a recording's name, else the album's front cover."""
        name = self._named.get(fold(recording.stem), self._front)
        return recording.parent / name if name else None


def may_be_front(stem: str) -> bool:
    """Whether a picture of this folded name could be taken for its album's front cover."""
    return stem.startswith(("folder", "album")) or stem.endswith(("cover", "front", "[co]"))


def picture_for(recording: Path, files: Iterable[Path]) -> Path | None:
    """Among the files of a recording's folder, its picture."""
    return Pictures(file.name for file in files).of(recording)


def thumbnail(picture: bytes | Path) -> bytes | None:
    """A picture as a JPEG of at most `SIDE` pixels each way, or None if it is damaged or too large."""
    from PIL import Image, ImageOps

    try:
        if (picture.stat().st_size if isinstance(picture, Path) else len(picture)) > MOST_BYTES:
            return None
        data = picture.read_bytes() if isinstance(picture, Path) else picture
        if data.startswith(b"\xff\xd8") and data.count(b"\xff\xda") > MOST_SCANS:
            return None
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            copies = 4 if image.format == "WEBP" else 1  # That its decoder holds.
            if copies * image.width * image.height > MOST_PIXELS or max(image.size) > LONGEST_SIDE:
                return None
            image.draft("RGB", (SIDE, SIDE))
            image.thumbnail((SAMPLED_SIDE, SAMPLED_SIDE), Image.Resampling.NEAREST, reducing_gap=None)
            small = ImageOps.exif_transpose(image).convert("RGB")
        small.thumbnail((SIDE, SIDE))
        small.save(jpeg := io.BytesIO(), "JPEG", quality=80)
    except Exception:  # Pillow's decoders raise many kinds, and no picture is worth a song.
        return None
    return jpeg.getvalue()
