"""Finds the links of a chained Ogg file (RFC 3533), as a radio recorder saves one: a whole stream for each song.

ffmpeg stops at a link with another rate, codec or number of channels, and takes the last link's clock for the file's.
"""

import itertools
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

LONGEST_PAGE = 27 + 255 + 255 * 255
MOST_PAGES = 1_000_000  # Over five hours of pages of 20 ms. Whatever follows them counts as part of the last link.
LONGEST_PAGE_S = 10.0  # A link whose first audio ends later than this has a clock that did not start at 0.
_CAPTURE = b"OggS\0"
_HEADER = struct.Struct("<5sBq4xI4xB")  # The capture pattern, flags, granule position, sequence number and segments.
_FIRST, _LAST = 2, 4
_CODEC_BYTES = 16
_SEARCH_BYTES = 4096
_OTHER_CONTAINER = re.compile(rb"RIFF|\x1aE\xdf\xa3|....ftyp", re.DOTALL)  # They may have an Ogg file attached.


@dataclass(frozen=True)
class Link:
    """Bytes of the file that ffmpeg can read as a file."""

    start: int
    end: int
    duration_s: float | None
    """None where only decoding can tell: it was joined part-way, has lost pages, or is neither Vorbis nor Opus."""


class _Page(NamedTuple):
    start: int
    flags: int
    granule: int
    number: int
    opening: bytes


def links_of(file: BinaryIO) -> tuple[Link, ...]:
    """The links in order, less what precedes the first headers. None for one plain stream, or for another format."""
    size = file.seek(0, 2)
    file.seek(0)
    head = file.read(LONGEST_PAGE + len(_CAPTURE))
    if _CAPTURE not in head or _OTHER_CONTAINER.match(head):
        return ()
    starts: list[int] = []
    durations: list[float | None] = []
    before, clock, ticks = _Page(0, 0, 0, 0, b""), None, 0
    for page in itertools.islice(_pages(file, size), MOST_PAGES):
        if page.flags & _FIRST and not before.flags & _FIRST:  # The streams of one link all begin together.
            starts.append(page.start)
            durations.append(None)
            clock, ticks = _clock(page.opening) if before.flags & _LAST else None, 0
        elif clock:
            rate, skipped = clock
            if page.number != before.number + 1 or (not ticks and page.granule > LONGEST_PAGE_S * rate):
                clock = durations[-1] = None
            else:
                ticks = max(ticks, page.granule)
                durations[-1] = max(0, ticks - skipped) / rate
        before = page
    return () if starts == [0] else tuple(map(Link, starts, [*starts[1:], size], durations))


def _clock(header: bytes) -> tuple[int, int] | None:
    """Granules a second, and how many at the start are not played."""
    if header.startswith(b"OpusHead"):
        return 48_000, int.from_bytes(header[10:12], "little")
    rate = int.from_bytes(header[12:16], "little")
    return (rate, 0) if header.startswith(b"\x01vorbis") and rate else None


def _pages(file: BinaryIO, size: int) -> Iterator[_Page]:
    """Every page that ends where another begins, or with the file. One that was cut off is passed over."""
    start = 0
    for _ in range(2 * MOST_PAGES):
        file.seek(start)
        head = file.read(_HEADER.size + 255 + _CODEC_BYTES)
        if len(head) < _HEADER.size:
            return
        capture, flags, granule, number, segments = _HEADER.unpack_from(head)
        if capture == _CAPTURE:
            body = _HEADER.size + segments
            end = start + body + sum(head[_HEADER.size : body])
            file.seek(end)
            if end <= size and _CAPTURE.startswith(file.read(len(_CAPTURE))):
                yield _Page(start, flags, granule, number, head[body : body + _CODEC_BYTES])
                start = end
                continue
        file.seek(start + 1)
        found = file.read(_SEARCH_BYTES + len(_CAPTURE)).find(_CAPTURE)
        start += 1 + (found if found >= 0 else _SEARCH_BYTES)
