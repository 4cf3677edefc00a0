"""Which audio tracks a file has, and in which order a player would choose them."""

import re
from dataclasses import dataclass

_ONE_TRACK = re.compile(rb"RIFF....WAVE|RF64|fLaC|ID3|FORM....AIF|caff|MAC |wvpk|#!AMR|\xff[\xe0-\xff]", re.DOTALL)
_OGG_FIRST_PAGE = b"OggS\x00\x02"  # One for each stream, and all of them before any other page.
_STREAM = re.compile(r"^ {2,4}Stream #0:(\d+)\S*: Audio: (.*)$", re.MULTILINE)
_DURATION = re.compile(r"^  Duration: (\d+):(\d\d):(\d\d\.\d+)", re.MULTILINE)
_ASIDES = ("(comment)", "(visual impaired)", "(descriptions)")
HEAD_BYTES = 4096


@dataclass(frozen=True)
class Listing:
    """What a file's header says."""

    tracks: tuple[int, ...]
    """Each by its place among the audio tracks. The default one is first, and commentaries are last."""
    duration_s: float | None
    estimated: bool = False
    """The header gives no length, so it is reckoned from the file's size."""


def has_one_track(head: bytes) -> bool:
    """Whether a file's first `HEAD_BYTES` show that it cannot have a second track, which saves asking ffmpeg."""
    return bool(_ONE_TRACK.match(head)) or (head.startswith(_OGG_FIRST_PAGE) and head.count(_OGG_FIRST_PAGE) == 1)


def listing_of(report: str) -> Listing:
    """From what ffmpeg prints of its input. A stream that is in several programmes is printed once for each."""
    streams = [facts for _, facts in sorted({int(index): facts for index, facts in _STREAM.findall(report)}.items())]
    ranks = [(any(aside in facts for aside in _ASIDES), "(default)" not in facts) for facts in streams]
    clock = _DURATION.search(report)
    duration_s = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]) if clock else None
    estimated = "Estimating duration from bitrate" in report
    return Listing(tuple(sorted(range(len(streams)), key=ranks.__getitem__)), duration_s, estimated)
