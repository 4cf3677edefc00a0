"""When two asks, or an ask and a song, are for the same song. Every function blocks."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self
from urllib.parse import parse_qsl, urlencode, urlsplit

from engine.errors import SabiError
from engine.formats.version_names import bare_title
from engine.names import keys_of, romanised, whole_keys
from engine.results import Song
from engine.storage.indexes import Indexes

SOUND = "~"  # Marks what a Latin name may sound like. Light and Right sound alike, so two of these never meet.
NEAR = 20  # Songs that are looked at for their readings and aliases.
_BETWEEN = re.compile(r" [-–—/] | by |／|－")  # A title and an artist that were typed as one, in either order.
_YOUTUBE = re.compile(r"(?:youtu\.be|youtube\.com/(?:shorts|live|embed))/([\w-]{11})|youtube\.com/.*[?&]v=([\w-]{11})")
_INCIDENTAL = re.compile(r"utm_\w+|si|t|start|feature|ref|fbclid|igsh|share_\w+|spm_id_from|vd_source|ex|is|hm")


class Keys(NamedTuple):
    """Each way in which a title, an artist, and the two together may be typed; and a link less what varies."""

    titles: frozenset[str]
    artists: frozenset[str]
    wholes: frozenset[str]
    link: str

    @classmethod
    def of(cls, title: str, artist: str = "", link: str = "") -> Self:
        """Of what a person typed, or of a song."""
        parts = [title, artist] if artist else _BETWEEN.split(title, maxsplit=1)
        wholes = _keys(" ".join(parts), " ".join(reversed(parts))) if title and len(parts) == 2 else _keys()
        return cls(_keys(title, bare_title(title)), _keys(artist), wholes, _link_key(link) if link else "")

    @classmethod
    def loaded(cls, text: str) -> Self:
        """The inverse of `dumped`."""
        titles, artists, wholes, link = json.loads(text)
        return cls(frozenset(titles), frozenset(artists), frozenset(wholes), link)

    def dumped(self) -> str:
        """As it is stored."""
        return json.dumps([sorted(self.titles), sorted(self.artists), sorted(self.wholes), self.link])

    def fit(self, asks: Sequence["Keys"]) -> bool:
        """Whether this has the name of one of an entry's asks, and no other artist than all of those that give one."""
        artists = frozenset[str]().union(*(ask.artists for ask in asks))
        if self.artists and artists and not _meet(self.artists, artists):
            return False
        return any(_meet(self.titles | self.wholes, ask.titles | ask.wholes) for ask in asks)


def song_called(indexes: Indexes, scope: int, names: Iterable[tuple[str, str]]) -> Song | None:
    """The song, of those that a scope sees, that the titles and artists of one entry's asks name."""
    names = [name for name in dict.fromkeys(names) if name[0]]
    asks = [Keys.of(*name) for name in names]
    typed = (
        each for title, _ in names for each in (title, bare_title(title), romanised(title), *_BETWEEN.split(title))
    )
    for words in filter(str.strip, dict.fromkeys(_BETWEEN.sub(" ", each) for each in typed)):
        _, other_names = indexes.keys_near(words, scope, own=False, limit=NEAR)
        for song in (*indexes.songs_with(words, scope), *indexes.songs(list(other_names), scope).values()):
            keys = Keys.of(song.title, song.artist)
            if keys._replace(titles=keys.titles.union(other_names.get(song.id, ()))).fit(asks):
                return song
    return None


def _keys(*names: str) -> frozenset[str]:
    written = {key for name in names if name for key in whole_keys(name)}
    return frozenset(key if key in written else SOUND + key for name in names if name for key in keys_of(name))


def _meet(one: frozenset[str], other: frozenset[str]) -> bool:
    pairs = ((one, other), (other, one))
    return any(key in those or SOUND + key in those for these, those in pairs for key in these if key[0] != SOUND)


def _link_key(link: str) -> str:
    try:
        parts = urlsplit(link)
    except ValueError:
        parts = None
    if not parts or parts.scheme not in ("http", "https") or not parts.hostname or " " in link:
        raise SabiError("That is not a link. Paste all of it, from https:// on.", code="not_a_link")
    query = urlencode(sorted(pair for pair in parse_qsl(parts.query) if not _INCIDENTAL.fullmatch(pair[0])))
    key = f"{re.sub(r'^(?:www|m|music|sp)[.]', '', parts.hostname)}{parts.path.rstrip('/')}?{query}"
    return f"youtube:{video[1] or video[2]}" if (video := _YOUTUBE.match(key)) else key
