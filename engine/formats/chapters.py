"""Reads the chapters of Matroska, MP4, Ogg, FLAC and ID3, and tells an album's songs from one song's sections."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import BinaryIO

from engine.audio.ffmpeg import Ffmpeg, open_input
from engine.audio.running import unreadable
from engine.errors import LimitError
from engine.formats.cue_sheets import MOST_TRACKS, Track
from engine.formats.names import LONGEST_FIELD, Tags, meant, tags_of_name, tidy, without_track_number
from engine.formats.text import fold, repaired

SHORTEST_SONG_S = 10.0
SECTION_S = 45.0  # Five or more chapters that are mostly shorter than this are one song's, whatever their names.
UNTITLED_SONG_S = 90.0  # Chapters with no titles are songs only if they are mostly longer than this.
LONGEST_HEADER = 32 << 20  # Bytes that are searched for a sign of chapters.
MOST_BLOCKS = 8192  # Of a header: atoms, pages or metadata blocks.
_MATROSKA_CHAPTERS = b"\x10\x43\xa7\x70"  # The element's id, which the index at the start of the file has too.
_FIELD = re.compile(r"^(\w+)=((?:[^\\\n]++|\\.)*+)$", re.MULTILINE | re.DOTALL)
_UNTITLED = re.compile(r"<?(?:(?:untitled )?(?:chapter|kapitel|chapitre|capitulo|ちゃぷたー|챕터) ?)?[\d:.]*>?|第\d+章")
_SPONSOR = re.compile(r"\[sponsorblock\]|(?:sponsor|self-?promo(?:tion)?|non-?music(?: section)?|music_offtopic)$")
# Of folded text, in which katakana is hiragana. No album names a track like the first, but many do like the second.
_NUMBERED = r"(?:(?:\d+\w{{0,2}}|first|second|third|last|final) ?)?(?:{})(?: ?(?:\d+|[ivx]+|[a-d]))?(?: ?[(:/+&-].*)?"
_SECTION = re.compile(
    _NUMBERED.format(
        r"verse|(?:pre|post)?[ -]?chorus|refrain|hook|bridge|(?:\w+ )?solo|breakdown|build[ -]?up|drop|couplet|strophe"
        r"|estribillo|куплет|припев|(?:大|らす|落ち|\d番)?さび|(?:\d番)?[a-d]めろ|\d番|間奏|间奏|主歌|副歌|후렴|\d절|간주"
    )
)
_FRAME = re.compile(
    _NUMBERED.format(
        r"intro(?:duction)?|outro|interlude|instrumental|start|end(?:ing)?|opening|(?:end )?credits"
        r"|end ?(?:card|screen)s?"
        r"|(?:song|music)(?: video| starts?)?|behind the scenes|いんとろ|あうとろ|前奏|[後后尾]奏|전주|인트로|아웃트로"
    )
)


@dataclass(frozen=True)
class Chapter:
    """As a file gives it."""

    start_s: float
    end_s: float
    title: str = ""
    artist: str = ""


def read_chapters(path: Path, ffmpeg: Ffmpeg) -> list[Chapter]:
    """A file's chapters. ffmpeg is run only if the header shows a sign of them."""
    with open_input(path) as file:
        try:
            if not may_have_chapters(file):
                return []
        except OSError as error:
            raise unreadable(error) from error
    data = ffmpeg.convert(path, aframes=0, acodec="copy", format="ffmetadata", map_metadata=0)
    return chapters_in(data.decode(errors="replace"), hint="/".join(path.parts[-3:]))


def may_have_chapters(file: BinaryIO) -> bool:
    """From the header alone. It may be wrong in saying yes."""
    head = file.read(12)
    file.seek(0)
    if head.startswith(b"\x1a\x45\xdf\xa3"):
        return _MATROSKA_CHAPTERS in file.read(1 << 16)
    if head.startswith(b"ID3"):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))
        return b"CHAP" in file.read(min(10 + size, LONGEST_HEADER))
    if head[4:8] == b"ftyp":
        movie = _movie(file)
        return b"chpl" in movie or b"chap" in movie
    comments = _ogg_header(file) if head.startswith(b"OggS") else _flac_comments(file) if head[:4] == b"fLaC" else b""
    return b"chapter0" in comments.lower()


def chapters_in(metadata: str, *, hint: str = "") -> list[Chapter]:
    """From ffmpeg's metadata format, in order of time."""
    blocks = re.split(r"(?<!\\)\n\[CHAPTER\](?=\n)", metadata, maxsplit=MOST_TRACKS + 1)[1:]
    if len(blocks) > MOST_TRACKS:
        sentence = "This file has more than the limit of {chapters} chapters."
        raise LimitError(sentence, code="too_many_chapters", chapters=MOST_TRACKS)
    times, names = [], []
    for block in blocks:
        fields = {name.lower(): value[:LONGEST_FIELD] for name, value in reversed(_FIELD.findall(block))}
        written = " ".join(fields.get(name, "") for name in ("timebase", "start", "end"))
        if numbers := re.fullmatch(r"(\d{1,10})/([1-9]\d{0,9}) (\d{1,19}) (\d{1,19})", written):
            tick, second, start, end = map(int, numbers.groups())
            times.append((start * tick / second, end * tick / second))
            names += [re.sub(r"(?s)\\(.)", r"\1", fields.get(name, "")) for name in ("title", "artist")]
    names = [tidy(name) for name in repaired(names, hint=hint)]
    chapters = (Chapter(*span, *names[2 * at : 2 * at + 2]) for at, span in enumerate(times))
    return sorted(chapters, key=lambda chapter: chapter.start_s)


def songs_among(chapters: Sequence[Chapter]) -> list[Track]:
    """A track for each song, numbered as its chapter is. None if the chapters are the parts of one song."""
    songs: dict[int, Chapter] = {}
    for number, chapter in enumerate(chapters, 1):
        if _SPONSOR.match(fold(chapter.title)):
            continue
        last = next(reversed(songs), 0)
        if last and _name(chapter) and (songs[last].title, songs[last].artist) == (chapter.title, chapter.artist):
            songs[last] = replace(songs[last], end_s=max(songs[last].end_s, chapter.end_s))  # A sponsor divided it.
        else:
            songs[number] = chapter
    sections = sum(bool(_SECTION.fullmatch(_name(song))) for song in songs.values())
    songs = {number: song for number, song in songs.items() if song.end_s - song.start_s >= SHORTEST_SONG_S}
    if len(songs) < 2 or 4 * sections >= len(songs) or not _is_album(list(songs.values())):
        return []
    # "Artist - Title" throughout is a compilation's, but "Title - Live" throughout is not.
    split = [tags_of_name(f"{song.title}.mka") for song in songs.values()]
    credited = all(tags.artist for tags in split) and len({tags.title for tags in split}) > 1
    tracks = []
    for (number, song), named in zip(songs.items(), split, strict=True):
        tags = named if credited else Tags(meant(without_track_number(song.title)) if _name(song) else "")
        tracks.append(
            Track("", number, song.start_s, song.end_s, Tags(artist=meant(song.artist)).over(tags), "chapter")
        )
    return tracks


def _is_album(songs: Sequence[Chapter]) -> bool:
    lengths_s = [song.end_s - song.start_s for song in songs]
    if not any(map(_name, songs)):  # A muxer's own marks come at even steps.
        is_even = len(songs) > 2 and max(lengths_s[:-1]) - min(lengths_s[:-1]) < 1
        return median(lengths_s) >= UNTITLED_SONG_S and not is_even
    titles = {name for name in map(_name, songs) if name and not _FRAME.fullmatch(name)}
    return len(titles) > 1 and (len(songs) < 5 or median(lengths_s) >= SECTION_S)


def _name(chapter: Chapter) -> str:
    """Folded, and empty for the likes of "Chapter 01". A number alone may be a song's title."""
    name = fold(meant(without_track_number(chapter.title)))
    return "" if _UNTITLED.fullmatch(name) and not re.fullmatch(r"[1-9]\d{2,}", name) else name


def _movie(file: BinaryIO) -> bytes:
    """The `moov` atom of an MP4 file, which may follow the sound."""
    for _ in range(MOST_BLOCKS):
        start, head = file.tell(), file.read(16)
        size = int.from_bytes(head[8:16] if head[:4] == b"\0\0\0\1" else head[:4])
        if len(head) < 16 or not 8 <= size < 1 << 40:
            break
        if head[4:8] == b"moov":
            return file.read(min(size, LONGEST_HEADER))
        file.seek(start + size)
    return b""


def _ogg_header(file: BinaryIO) -> bytes:
    """The pages before the first that has a time."""
    pages = bytearray()
    for _ in range(MOST_BLOCKS):
        head = file.read(27)
        if len(head) < 27 or int.from_bytes(head[6:14], "little", signed=True) > 0 or len(pages) > LONGEST_HEADER:
            break
        pages += file.read(sum(file.read(head[26])))
    return bytes(pages)


def _flac_comments(file: BinaryIO) -> bytes:
    file.seek(4)
    for _ in range(MOST_BLOCKS):
        head = file.read(4)
        if head[:1] in (b"\x04", b"\x84"):
            return file.read(int.from_bytes(head[1:]))
        if len(head) < 4 or head[0] & 0x80:  # The last block.
            break
        file.seek(int.from_bytes(head[1:]), 1)
    return b""
