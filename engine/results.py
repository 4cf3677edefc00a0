"""What the library answers with. Times are in seconds, key shifts in semitones, and pitches in MIDI numbers."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

EVERYWHERE = 0
"""The scope of songs that everyone sees. Any other scope (a server's id) sees those and its own."""

Verdict = Literal["match", "maybe", "none"]
Method = Literal["fingerprint", "harmony", "melody", "lyrics"]


@dataclass(frozen=True)
class Song:
    """A song in the library."""

    id: int
    title: str
    artist: str
    """Empty when it is not known."""
    source: str
    """The name of the file that was added."""
    duration_s: float
    scope: int = EVERYWHERE
    has_audio: bool = True
    """False for a song that is only a melody."""
    kept: bool = False
    """True for a file that is only held for a short time, and is neither listed nor searched."""
    album: str = ""
    year: int | None = None
    original: bool = False
    """True if a person has marked it as the original among its versions."""
    missing: bool = False
    """True while the file that it came from is gone from its source."""
    post: str | None = None
    """The link to the message that it was imported from."""


@dataclass(frozen=True)
class Added:
    """The outcome of adding a file."""

    song: Song
    new: bool
    """False when the library already had it."""
    warnings: tuple[str, ...] = ()
    """Sentences about anything beside the file that could not be used, such as a damaged `.lrc`."""
    copy_of: Song | None = None
    """A song that was there before and is the same recording, in another file. Both are kept."""
    updated: bool = False
    """True when its song has taken new tags, words or notes from it, or the better sound."""
    moved: bool = False
    """True when its song came from another path, and now comes from this one."""
    better: bool = False
    """True when it is a better copy than `copy_of`."""


@dataclass(frozen=True)
class Match:
    """One candidate for what a clip is."""

    song: Song
    confidence: float
    """The probability that the clip is this song."""
    method: Method
    """The matcher that gave the strongest evidence."""
    offset_s: float
    """The time in the song that lines up with `clip_start_s`."""
    key_shift: int = 0
    tempo_ratio: float = 1.0
    clip_start_s: float = 0.0
    clip_end_s: float = 0.0
    line: str | None = None
    """The one line of the library's song that the words matched."""
    line_transcribed: bool = False
    """That line was heard by the speech model, so it may not be the song's real words."""
    same_recording: bool = False
    """The fingerprint agrees on the voice too, and not only on the backing track."""
    by_title: bool = False
    """A typed line is like the song's title, and not like its words."""
    versions: tuple[Song, ...] = ()
    """Where the library has several versions of the song: all that were found, with the original first."""


@dataclass(frozen=True)
class Overlay:
    """A hummed pitch and the melody that it matched, in one key, on the clip's time axis. NaN is no pitch."""

    hop_s: float
    hummed: tuple[float, ...]
    melody: tuple[float, ...]


@dataclass(frozen=True)
class Hummed:
    """What is left of a hum once it has been answered, for a second try or a confirmation. It holds no sound."""

    melody: bytes
    """Its notes, as a library stores them."""
    weights: tuple[tuple[int, float], ...]
    """Song ids, each with the evidence for it in nats, over every try so far."""
    tries: frozenset[str]
    """A digest of each try, so that none counts twice."""


@dataclass(frozen=True)
class Ranking:
    """The answer to a clip or a typed line."""

    verdict: Verdict
    matches: tuple[Match, ...]
    """The best ten, whatever the verdict."""
    medley: tuple[Match, ...] = ()
    """The `timeline`, when it has more than one span."""
    lone_voice: bool = False
    overlay: Overlay | None = None
    timed_out: bool = False
    """The time budget ended, so this is the best so far."""
    advice: str | None = None
    """Why the clip could not be searched well (speech, one held note), and what to try."""
    timeline: tuple[Match, ...] = ()
    """Every song that is sure, each time that it comes, in order of time."""
    clip_s: float = 0.0
    """How much sound was searched."""
    hummed: Hummed | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Excerpt:
    """Part of a song as a tagged stereo MP3."""

    mp3: bytes
    start_s: float
    end_s: float
    kind: Literal["chorus", "highlight", "section"]


@dataclass(frozen=True)
class Problem:
    """Damage that a check found."""

    description: str
    repaired: bool = False
    repairable: bool = True
    """False if no repair can mend it. The description then says what can."""


@dataclass(frozen=True)
class Restored:
    """The outcome of restoring a backup."""

    songs: int
    replaced: Path | None
    """The folder that has the former catalogue. Restoring that undoes this."""
    set_aside: int = 0
    """The recordings that the backup does not list."""
    without_audio: int = 0
    """The recordings that neither the backup nor the library had whole."""
