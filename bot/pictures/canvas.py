"""A dark panel to draw on, with smooth edges. Pillow's own font has Latin letters only, so others need the system's."""

import functools
import io
from collections.abc import Sequence
from contextlib import suppress

from PIL import Image, ImageDraw, ImageFont

Point = tuple[float, float]

PANEL, TRACK, GRID = "#1c1e26", "#2b2e3a", "#454a5c"
INK, DIM = "#ffffff", "#b9bfd0"
AMBER, BLUE = "#ffc83d", "#3a72c9"  # One light and one mid-dark, on the axis that colour blindness spares.
OVERSAMPLING = 2  # Pillow draws shapes with hard edges, so they are drawn larger and then reduced.
# As Linux, Windows and macOS have them. Pillow looks in the system's folders.
CJK_FONTS = ("NotoSansCJK-Regular.ttc", "ipaexg.ttf", "YuGothM.ttc", "msgothic.ttc", "Hiragino Sans GB.ttc")


class Canvas:
    """Coordinates and sizes are in pixels of the finished picture."""

    def __init__(self, width: int, height: int) -> None:
        self._image = Image.new("RGB", (width * OVERSAMPLING, height * OVERSAMPLING), PANEL)
        self._draw = ImageDraw.Draw(self._image)

    def box(
        self, edges: tuple[float, float, float, float], fill: str, *, radius: float, outline: str | None = None
    ) -> None:
        """A rounded rectangle, by its left, top, right and bottom."""
        left, top, right, bottom = (round(edge * OVERSAMPLING) for edge in edges)
        rounding = max(0, min(radius * OVERSAMPLING, (right - left) // 2 - 1))
        self._draw.rounded_rectangle((left, top, right, bottom), rounding, fill, outline, 3 * OVERSAMPLING)

    def line(self, points: Sequence[Point], colour: str, width: int) -> None:
        """A line through the points."""
        self._draw.line(_scaled(points), colour, width * OVERSAMPLING, joint="curve")

    def polygon(self, points: Sequence[Point], colour: str) -> None:
        """A filled shape."""
        self._draw.polygon(_scaled(points), colour)

    def text(self, at: Point, text: str, colour: str, size: int, *, anchor: str = "mm") -> None:
        """Text, centred on the point unless Pillow's `anchor` says otherwise. A stroke makes the thin font bolder."""
        self._draw.text(_scaled([at])[0], text, colour, _font(size, not text.isascii()), anchor, stroke_width=1)

    def width_of(self, text: str, size: int) -> float:
        """How wide a text would be."""
        return self._draw.textlength(text, _font(size, not text.isascii())) / OVERSAMPLING

    def png(self) -> bytes:
        """The finished picture."""
        buffer = io.BytesIO()
        self._image.reduce(OVERSAMPLING).save(buffer, "PNG", compress_level=3)
        return buffer.getvalue()


def label(translated: str, english: str) -> str:
    """The first, unless this machine has no font for it."""
    return translated if translated.isascii() or _cjk_font() else english


def _scaled(points: Sequence[Point]) -> list[Point]:
    return [(x * OVERSAMPLING, y * OVERSAMPLING) for x, y in points]


@functools.cache
def _font(size: int, cjk: bool) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    name = _cjk_font() if cjk else None
    return ImageFont.truetype(name, size * OVERSAMPLING) if name else ImageFont.load_default(size * OVERSAMPLING)


@functools.cache
def _cjk_font() -> str | None:
    for name in CJK_FONTS:
        with suppress(OSError):
            return str(ImageFont.truetype(name).path)
    return None
