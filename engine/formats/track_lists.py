"""A timeline as text for others to read: the chapters under a video, and a cue sheet."""

from collections.abc import Sequence
from pathlib import PurePath

from engine.formats.text import printable
from engine.results import Match

SHORTEST_CHAPTER_S = 10  # YouTube's. It also wants the first at 0:00.
CUE_FRAMES = 75  # In a second.
_CUE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}  # Players take WAVE for everything else.


def track_list(timeline: Sequence[Match]) -> str:
    """A line for each song, such as `3:41 Artist - Title`, which video sites turn into chapters."""
    chapters = [
        (int(match.clip_start_s), printable(" - ".join(filter(None, (match.song.artist, match.song.title)))))
        for match in timeline
    ]
    if chapters and chapters[0][0] < SHORTEST_CHAPTER_S:
        chapters[0] = (0, chapters[0][1])
    elif chapters:
        chapters.insert(0, (0, "Start"))
    hours = any(start_s >= 3600 for start_s, _ in chapters)
    return "".join(f"{_clock(start_s, hours=hours)} {name}\n" for start_s, name in chapters)


def cue_sheet(timeline: Sequence[Match], file_name: str) -> str:
    """A track for each song of the named file. What comes before the first is its pregap."""
    lines = [f"FILE {_quoted(file_name)} {_CUE_TYPES.get(PurePath(file_name).suffix.lower(), 'WAVE')}"]
    for number, match in enumerate(timeline, 1):
        frames = round(match.clip_start_s * CUE_FRAMES)
        lines += [f"  TRACK {number:02} AUDIO", f"    TITLE {_quoted(match.song.title)}"]
        lines += [f"    PERFORMER {_quoted(match.song.artist)}"] if match.song.artist else []
        lines += ["    INDEX 00 00:00:00"] if number == 1 and frames else []
        seconds, frame = divmod(frames, CUE_FRAMES)
        lines.append(f"    INDEX 01 {seconds // 60:02}:{seconds % 60:02}:{frame:02}")
    return "".join(f"{line}\n" for line in lines)


def _clock(seconds: int, *, hours: bool) -> str:
    minutes, second = divmod(seconds, 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if hours else f"{minutes}:{second:02}"


def _quoted(text: str) -> str:
    """The format has no way to escape a quotation mark."""
    return '"' + printable(text).replace('"', "'") + '"'
