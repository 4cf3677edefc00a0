"""What a file's name and folders say of its song, as rippers, shops and karaoke discs write them."""

import functools
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from engine.errors import LimitError
from engine.formats.characters import is_blank, normalized
from engine.formats.text import printable
from engine.formats.video_ids import without_video_id

LONGEST_NAME = 300  # Characters of a title, an artist or an album that a file gives.
LONGEST_TYPED = 200
MOST_GENRES = 16
LONGEST_FIELD = 4096  # No more is looked at of what a file gives as a name, a date or a path.
_EXTENSION = re.compile(r"\.(?=\d?[A-Za-z])(?:[A-Za-z0-9]{1,4}|(?i:musicxml))$")
_DASH = re.compile(r"\s+[-–—－~]\s+|\s*－\s*")
_DISC_ID = r"[A-Z]{1,6}(?:-?\d{3,6}|\d\d)[A-Z]?-\d{1,2}"  # A karaoke disc and its track, such as SC8101-01.
_KARAOKE = re.compile(rf"^{_DISC_ID}(?: - | |-)|(?: - {_DISC_ID}| ?[(\[]{_DISC_ID}[)\]])$", re.IGNORECASE)
_SURNAME_FIRST = re.compile(r"([\w'.-]+), ([\w'.-]+)|(.+), (The)")
_TRACK = re.compile(
    r"""(?: (?:(?:cd|dis[ck])\ ?)?\d{1,2}-\d\d[\ .-]+   # 1-05 Title
          | \d\.0\d[\ .-]+ | 0\d{1,2}[\ .-]+ | 0\d(?=[^\x00-\x7f])
          | \d{1,3}(?:\.\ +|\.(?=[^\W\d_]{2})|\ -\ |\)\ ?|、)
          | [(\[]\d{1,3}[)\]][\ .-]*
          | track\ ?\d{1,3}(?:\ -|\.)?\ +
        )(?=\S)""",
    re.IGNORECASE | re.VERBOSE,
)
_PERHAPS_TRACK = re.compile(r"([A-H]?)(\d{1,3})[ ._-]+(?=\S)")  # Or "99 Luftballons". A letter is a record's side.
_INNER_TRACK = re.compile(r"(?:\d-)?\d\d$|(?:\d-\d\d|0\d)\.? +(?=\S)")
_NAMELESS = re.compile(r"audio|song|track|notes|video|music|score", re.IGNORECASE)
_DISC_FOLDER = re.compile(r"(?:cd|dis[ck]|disque|disco|side|vol(?:ume)?\.?)[ _-]*(?:\d+|[a-d]\b)(?:\W.*)?", re.I)
_YEAR = re.compile(r"^[(\[]?((?:19|20)\d\d)(?:[)\]] *-?|\.| -) +|\s*[(\[]((?:19|20)\d\d)[)\]]| - ((?:19|20)\d\d)$")
_FORMAT = re.compile(r"\s*[(\[{][^()\[\]{}]*\b(?:flac|mp3|aac|ogg|web|v0|320|\d+ ?(?:kbps|bit))\b[^(\[{]*$", re.I)
_MUSIC_FOLDER = r"(?:my |itunes )?(?:music|musik|musique|m[uú]sica|muzyka|muziek|музыка|音[楽乐樂]|ミュージック|음악)"
_NO_NAME = re.compile(
    _MUSIC_FOLDER
    + r"""|(?:my\ |new\ )?(?:song|track|album|artist|single|playlist|download|document|file|folder|recording|rip|tune
        |mp3|flac|wav|ogg|midi|karaoke|audio|video|sound|import|upload|input|backup|share|user|volume|torrent)s?
        (?:\ \(\d+\))?|desktop|library|collection|media|itunes(?:\ media)?|home|mnt|srv|data|public|misc|other|new|old
        |unsorted|incoming|inbox|lossless|dropbox|onedrive|google\ drive|volume\d+|te?mp(?:[._-].*)?|(?-i:[a-z]{1,2})
        """,
    re.IGNORECASE | re.VERBOSE,
)
_NOBODY = re.compile(r"various(?: artists)?|v\.?a\.?|compilations?|soundtracks?|ost|群星|オムニバス", re.IGNORECASE)
_NO_GENRE = re.compile(  # Download sites write their address there.
    r"[\W\d]+|other|none|genre|misc|music|default|unknown genre|その他|其他|기타|.*(?:www\.|\.(?:com|net|org)\b).*",
    re.I,
)
# What rippers and players write for want of a name.
_PLACEHOLDER = re.compile(
    r"""[<\[(]?(?:(?:audio\ ?)?(?:track|piste|pista|titel|traccia|faixa|дорожка|трек|トラック|曲目|音轨|트랙)\ ?\d+
        |unknown(?:\ (?:artist|album|title))?|no\ (?:artist|title)|(?-i:artist|title|album)
        |unbekannte[rs]\ (?:interpret|künstler|album)|(?:artiste|album)\ inconnu|(?:artista|álbum)\ desconocido
        |неизвест\w+(?:\ (?:исполнитель|альбом))?|未知(?:艺术家|歌手|专辑|唱片集|标题)?|不明な(?:アーティスト|アルバム)
        |アーティスト情報なし|アルバム情報なし|알\ 수\ 없는\ \w+|\?{2,}[?\ ]*)[>\])]?(?:\ \([\d\ /.:APM-]+\))?""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class Tags:
    """What a file says about itself. Whatever it does not say is empty."""

    title: str = ""
    artist: str = ""
    """Several are joined by commas."""
    lyrics: str = ""
    album: str = ""
    year: int | None = None
    """Of the first release, where a reissue gives that."""
    cue_sheet: str = ""
    title_reading: str = ""
    """From the sort tag, in which Japanese, Chinese and Korean shops give the pronunciation."""
    artist_reading: str = ""
    genres: tuple[str, ...] = ()

    def over(self, other: "Tags") -> "Tags":
        """These tags, with the other's wherever they say nothing."""
        return replace(other, **{name: value for name, value in vars(self).items() if value})


def tidy(name: str) -> str:
    """A title, an artist or an album as it is stored: one line, of bounded length. One that shows nothing is empty."""
    name = normalized("NFC", printable(name[:LONGEST_FIELD]))[:LONGEST_NAME]
    return "" if is_blank(name) else name


def typed(name: str) -> str:
    """A title or an artist that a person typed, who can be told that it is too long."""
    if len(name := printable(name)) > LONGEST_TYPED:
        raise LimitError(
            "That name has {characters:,} characters. Keep it to {most}.",
            code="name_too_long",
            characters=len(name),
            most=LONGEST_TYPED,
        )
    return tidy(name)


def meant(name: str) -> str:
    """A tidy name, or none for the likes of "Track 01" and "Unknown Artist"."""
    return "" if _PLACEHOLDER.fullmatch(name := tidy(name)) else name


def is_one_artist(name: str) -> bool:
    """Whether an album's artist is also that of its tracks, as "Various Artists" is not."""
    return bool(name) and not _NOBODY.fullmatch(name)


def year_in(date: str) -> int | None:
    """The year of a date in any spelling."""
    year = re.search(r"(?<!\d)(?:1[5-9]|20)\d\d", date)
    return int(year[0]) if year else None


def genres_in(fields: Iterable[str]) -> tuple[str, ...]:
    """Each genre once, from fields that may hold several. A number that ID3 has no name for is none."""
    genres: dict[str, str] = {}
    for field in fields:
        for written in re.split("[\0;/,|、，；]", meant(field.replace("\0", ";"))):
            genre = meant(re.sub(r"^(?:\((?:\d+|RX|CR)\))+|^& ", "", written.strip()))
            if genre and not _NO_GENRE.fullmatch(genre):
                genres.setdefault(genre.casefold(), genre)
            if len(genres) == MOST_GENRES:
                return tuple(genres.values())
    return tuple(genres.values())


def without_track_number(title: str) -> str:
    """Less the likes of "01. " at its start."""
    number = _TRACK.match(title)
    return title[number.end() :] if number else title


def tags_of_name(name: str, folder: str = "") -> Tags:
    """Reads "Artist - Title.mp3", with or without a track number. "audio.mp3" takes its folder's name instead."""
    return _read_name(name, folder, ())[0]


def tags_of_path(path: PurePath, neighbours: Collection[str] = ()) -> Tags:
    """Also reads the folders of `Artist/Album/01 Title.mp3` and `Artist - Album (1991)/CD 1/01 Title.mp3`.

    `path` is absolute. The names of its `neighbours` tell a track's number from a title that starts with one.
    """
    tags, numbered = _read_name(path.name, path.parent.name, neighbours)
    folders = [_spaced(tidy(parent.name)) for parent in path.parents[:4]] + [""] * 4
    album, artist, above = folders[1:4] if _DISC_FOLDER.fullmatch(folders[0]) else folders[:3]
    # Any file is in some folder. Only a track number, or a place in the music folder, shows that it is an album's.
    if not (numbered or re.fullmatch(_MUSIC_FOLDER, above, re.IGNORECASE)) or not _is_name(album, path.name):
        return tags
    year = _YEAR.search(album)
    *artists, album = _DASH.split(_FORMAT.sub("", _YEAR.sub("", album, 1)).strip(), maxsplit=1)
    if not artists and _is_name(artist, path.name) and above.lower() not in ("home", "users", "volumes", "media"):
        artists = [artist]
    artist = meant("".join(filter(is_one_artist, artists)))
    return tags.over(Tags(artist=artist, album=meant(album), year=year_in(year[0]) if year else None))


def _read_name(name: str, folder: str, neighbours: Collection[str]) -> tuple[Tags, bool]:
    """What a name says, and whether it has a track number."""
    whole = _EXTENSION.sub("", tidy(name))
    written = without_video_id(whole)
    if _NAMELESS.fullmatch(written) and _DASH.search(_spaced(folder)):
        written = tidy(folder)
    stem, karaoke = _KARAOKE.subn("", _spaced(written))
    number = None if karaoke else _TRACK.match(stem) or _counted(stem, neighbours)
    stem = stem[number.end() :] if number else stem
    parts, album = _DASH.split(stem), ""
    if number and len(parts) == 1 and written.islower() and "_" in written:
        parts = stem.split("-")[:2]  # 01-artist-the_title-group
    inner = next((at for at in (1, 2) if at < len(parts) and _is_inner_track(parts[at:])), 0)
    if inner:  # Artist - Album - 01 - Title
        album = "".join(parts[1:inner])
        parts = [parts[0], *filter(None, [_INNER_TRACK.sub("", parts[inner], 1), *parts[inner + 1 :]])]
    artist, title = (parts[0], " - ".join(parts[1:])) if len(parts) > 1 else ("", parts[0])
    if karaoke and (turned := _SURNAME_FIRST.fullmatch(artist)):
        artist = f"{turned[2] or turned[4]} {turned[1] or turned[3]}"
    tags = Tags(tidy(title) or tidy("" if artist else whole) or "Untitled", meant(artist), album=meant(album))
    return tags, bool(number or inner or re.fullmatch(r"(?i)track ?\d+", stem))


def _is_inner_track(parts: Sequence[str]) -> bool:
    number = _INNER_TRACK.match(parts[0])
    return bool(number and (len(parts) > 1 or number.end() < len(parts[0])))


def _counted(stem: str, neighbours: Collection[str]) -> re.Match[str] | None:
    """A leading number, if a neighbour has the one before or after it."""
    if not (own := _PERHAPS_TRACK.match(stem)):
        return None
    numbers = _leading_numbers(frozenset(neighbours))
    return own if any((own[1], int(own[2]) + step) in numbers for step in (-1, 1)) else None


@functools.lru_cache(maxsize=8)
def _leading_numbers(names: frozenset[str]) -> set[tuple[str, int]]:
    """Found once for all the files of a folder."""
    return {(number[1], int(number[2])) for number in map(_PERHAPS_TRACK.match, names) if number}


def _spaced(name: str) -> str:
    """Underscores stand for spaces in a name that has none."""
    return name.replace("_-_", " - ") if " " in name else " ".join(name.replace("_", " ").split()) or name


def _is_name(folder: str, file: str) -> bool:
    """Whether a folder may be named for an album or an artist. A ripper that writes in lower case does so for all."""
    return bool(folder) and not _NO_NAME.fullmatch(folder) and (file.islower() or not re.fullmatch("[ -@[-~]+", folder))
