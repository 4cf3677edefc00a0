"""What a score reader gives back, and the limits that all readers keep."""

from dataclasses import dataclass

from engine.audio.notes import Melody
from engine.errors import LimitError
from engine.formats.lines import Line

LONGEST_S = 4 * 3600.0  # Past this, the file's tempo or times are wrong.


@dataclass(frozen=True)
class Score:
    """A written song. Text that the file does not give is empty."""

    title: str
    artist: str
    melodies: tuple[Melody, ...]
    """The main melody first. Empty only for a song that is all spoken and names its recording."""
    lines: tuple[Line, ...] = ()
    language: str = ""
    """As the file spells it."""
    audio: str | None = None
    """The name of the recording, as an UltraStar file gives it."""
    duration_s: float = 0.0
    recordings: tuple[str, ...] = ()
    """`audio`, and then the other files that may hold the song, such as its video."""
    stems: tuple[str, ...] = ()
    year: int | None = None
    title_is_a_guess: bool = False
    """It is a track's name, which programs also fill in by themselves."""
    warnings: tuple[str, ...] = ()
    genres: tuple[str, ...] = ()


def check_notes(count: int, most_notes: int) -> None:
    """Refuse a score with too many notes."""
    if count > most_notes:
        raise LimitError(
            "This score has more than the limit of {notes:,} notes. Keep only its melody.",
            code="too_many_notes",
            notes=most_notes,
        )


def check_size(data: bytes, most_bytes: int) -> None:
    """Refuse a file that is too large, before any time goes into parsing it."""
    if len(data) > most_bytes:
        raise LimitError(
            "This score is larger than the limit of {mebibytes} MiB. Keep only its melody.",
            code="too_large",
            mebibytes=most_bytes >> 20,
        )


def check_duration(duration_s: float) -> None:
    """Refuse a score that lasts too long."""
    if not duration_s <= LONGEST_S:
        raise LimitError(
            "This score lasts longer than the limit of {hours:g} hours. Check its tempo.",
            code="too_long",
            hours=LONGEST_S / 3600,
        )
