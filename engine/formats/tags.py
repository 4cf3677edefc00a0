"""The tags of a recording, in any container."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tinytag import TinyTag

from engine.audio.ffmpeg import Ffmpeg, open_input
from engine.errors import SabiError
from engine.formats.artwork import MOST_BYTES
from engine.formats.names import (
    LONGEST_FIELD,
    LONGEST_NAME,
    Tags,
    genres_in,
    is_one_artist,
    meant,
    tags_of_name,
    tidy,
    year_in,
)
from engine.formats.text import fold, repaired
from engine.formats.tinytag_limits import MOST_VALUES, limit_tinytag

__all__ = ["LONGEST_NAME", "Tags", "embedded_picture", "read_tags", "tags_of_name", "tidy"]

# The names that containers and taggers have for each field, the best first, in lower case and with only letters.
_FIELDS = {
    "title": ("title",),
    "artist": ("artist", "artists", "performer", "leadperformer", "author"),
    "album_artist": ("albumartist",),
    "album": ("album",),
    "date": ("year", "date", "datereleased", "daterecorded"),
    "original_date": ("originaldate", "tdor", "xdor", "originalreleasedate", "originalreleasetime", "dateoriginal"),
    "original_year": ("originalyear", "tory", "tor", "originalreleaseyear", "origyear"),
    "title_reading": ("titlesort", "tsot", "xsot", "tst", "sonm", "sortname", "titlesortorder", "titlesortwith"),
    "artist_reading": ("artistsort", "tsop", "xsop", "tsp", "soar", "sortartist", "artistsortorder", "artistsortwith"),
    "genres": ("genre",),
    "lyrics": ("lyrics", "syncedlyrics", "unsyncedlyrics", "unsynchronisedlyrics", "uslt"),
    "cue_sheet": ("cuesheet",),
}
LONGEST_TEXT = 1 << 20  # Characters of lyrics or a cue sheet. Their readers refuse one that is cut to this.
_ID3V1_BYTES = 30  # The old tag, which may follow the new one, cuts each field to this length.

Fields = dict[str, list[str]]


limit_tinytag()


def read_tags(path: Path, ffmpeg: Ffmpeg) -> Tags:
    """The tags of a file, judged by its content. Tags that cannot be read count as none."""
    parsed = _parsed(path, image=False)
    fields = _chosen(parsed.as_dict()) if parsed else {}
    if not parsed or (not fields["title"] and _may_have_other_tags(path)):
        fields = _chosen(_container_tags(path, ffmpeg) | (parsed.as_dict() if parsed else {}))
    # Repaired together, since one short field says little of its code page.
    texts = iter(repaired([text for values in fields.values() for text in values], hint="/".join(path.parts[-3:])))
    fields = {name: [next(texts) for _ in values] for name, values in fields.items()}
    first = {name: next(iter(values), "") for name, values in fields.items()}
    title, album_artist = meant(first["title"]), meant(first["album_artist"])
    artist = _joined(fields["artist"]) or (album_artist if is_one_artist(album_artist) else "")
    tags = Tags(tidy(title.removeprefix(f"{artist} - ")), artist, first["lyrics"], meant(first["album"]))
    return replace(
        tags,
        year=year_in(first["original_date"]) or year_in(first["original_year"]) or year_in(first["date"]),
        cue_sheet=first["cue_sheet"],
        title_reading=meant(first["title_reading"]),
        artist_reading=_joined(fields["artist_reading"]),
        genres=genres_in(fields["genres"]),
    )


def embedded_picture(path: Path) -> bytes | None:
    """The front cover in a file's tags, else any picture there, as it is stored."""
    parsed = _parsed(path, image=True)
    image = parsed.images.any if parsed else None
    return image.data if image and len(image.data) <= MOST_BYTES else None


def _parsed(path: Path, *, image: bool) -> TinyTag | None:
    with open_input(path) as file:
        try:
            return TinyTag.get(file_obj=_Nameless(file), duration=False, image=image)  # type: ignore[arg-type]
        except Exception:  # An unknown container, or any kind of damage.
            return None


def _may_have_other_tags(path: Path) -> bool:
    """Whether the file may have tags that only ffmpeg reads: QuickTime's, 3GP's, or those of a video in Ogg."""
    with open_input(path) as file:
        head = file.read(64)
    return head[4:8] == b"ftyp" or b"theora" in head or b"fishead" in head


def _chosen(found: Mapping[str, object]) -> Fields:
    """Each field's values, under the best of its names that the file has."""
    plain = {
        re.sub(r"^lyrics-.*", "lyrics", name.lower().removeprefix("com.apple.quicktime.")): values
        for name, values in found.items()
        if isinstance(values, list) and any(text.strip("\0 ") for text in values)
    }
    plain = {re.sub("[^a-z]", "", name): values for name, values in plain.items()}
    fields = {field: next((plain[name] for name in names if name in plain), []) for field, names in _FIELDS.items()}
    return {
        field: [text.strip("\0 ")[:LONGEST_TEXT] for text in values[:1]]
        if field in ("lyrics", "cue_sheet")
        else [text.strip("\0 ")[:LONGEST_FIELD] for text in values[:MOST_VALUES]]
        for field, values in fields.items()
    }


def _joined(artists: Sequence[str]) -> str:
    """Every artist once. An ID3v1 tag repeats the first, cut short or with question marks for what it cannot hold."""
    kept: list[str] = []
    names = [(name, at) for at, text in enumerate(artists, 1) for name in re.split("[\0;]", text) if name.strip()]
    for name, at in names[:MOST_VALUES]:
        artist, known = meant(name), fold(tidy(", ".join(kept)))
        echo = re.escape(fold(artist)[: _ID3V1_BYTES - 1])
        if at == len(artists) and len(artists[-1]) <= _ID3V1_BYTES:  # A run of marks is one repeat, not one each.
            echo = re.sub(r"(?:\\\?)+", lambda marks: f".{{0,{len(marks[0]) // 2}}}", echo)
        if artist and not re.search(rf"(?<!\w){echo}" + r"(?!\w)" * (len(artist) < _ID3V1_BYTES - 1), known):
            kept.append(artist)
    return tidy(", ".join(kept))


class _Nameless:
    """A file with its name hidden, so that a wrong extension cannot choose the parser."""

    def __init__(self, file: object) -> None:
        self._file = file

    def __getattr__(self, attribute: str) -> object:
        if attribute == "name":
            raise AttributeError(attribute)
        return getattr(self._file, attribute)


def _container_tags(path: Path, ffmpeg: Ffmpeg) -> Fields:
    """For Matroska, QuickTime, APE tags and the others that tinytag does not read."""
    try:
        data = ffmpeg.convert(path, t=0, acodec="copy", format="ffmetadata", map_metadata=0)
    except SabiError:
        return {}
    # Read as Latin-1, which keeps every byte for the repair.
    fields = re.findall(
        r"^([\w ./-]+)=([^\\\n]*(?:\\.[^\\\n]*)*)$", re.split(r"(?<!\\)\n\[", data.decode("latin-1"))[0], re.M | re.S
    )
    return {name: [re.sub(r"\\(.)", r"\1", value, flags=re.DOTALL)] for name, value in fields}
