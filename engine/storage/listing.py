"""Which songs fit what was typed, and in which order. Everything here blocks."""

import json
import sqlite3
from collections.abc import Iterable, Iterator

from engine.formats.spelling.keys import LONGEST_KEY, WHOLE, typed_sounds, written_key
from engine.formats.spelling.scripts import as_typed, letters
from engine.formats.text import printable
from engine.results import EVERYWHERE
from engine.storage.search_keys import simplified
from engine.storage.tags import tag_key

TRIGRAM = 3  # The index of titles cannot look up a shorter word.
MOST_WORDS = 12  # Of a search; more add nothing.
NEAR_LETTERS = 5  # A misspelt reading is found if it has so many right, from the start of the name or of a word.
_NOT_LOCAL = "NOT IN (SELECT song FROM local_songs WHERE scope = :scope)"
_TAGGED = "id IN (SELECT song FROM tags WHERE scope IN (0, :scope) AND folded = :tag)"
_LOCAL = """(SELECT song AS id, ifnull(local_title, title) AS title, local_songs.folded FROM local_songs
CROSS JOIN songs ON id = song WHERE local_songs.scope = :scope AND {})"""
_CHANGED = "(hidden OR ifnull(local_title, local_artist) IS NOT NULL)"
_KEYED = f"""SELECT song FROM key_index CROSS JOIN search_keys ON id = key_index.rowid
WHERE key_index MATCH :{{}} AND (scope = :scope OR scope = 0 AND song {_NOT_LOCAL})"""


class Listing:
    """One search of the songs that a scope lists. With `own`, the shared ones are left out.

    With `changed`, it is instead of the shared songs that the scope has renamed or hidden.
    """

    def __init__(
        self, connection: sqlite3.Connection, query: str, scope: int, *, own: bool, tag: str = "", changed: bool = False
    ) -> None:
        self._connection, self._tag, self._changed = connection, tag, changed
        self._scopes = [":scope"] if own or scope == EVERYWHERE else [str(EVERYWHERE), ":scope"]
        self._typed = typed = as_typed(printable(query))
        self._words = [word for word in typed.split() if word != "-"][:MOST_WORDS]
        self._values: dict[str, object] = {"scope": scope, "tag": tag_key(tag), "typed": typed}
        self._values |= {f"word{at}": word for at, word in enumerate(self._words)}

    def ids(self, offset: int = 0, limit: int | None = None) -> list[int]:
        """By rank, and within a rank by title. A rank is looked up only if those before it leave room."""
        if not self._words:
            return self._page(self._select("1"), -1 if limit is None else limit, offset)
        found: dict[int, None] = {}
        end = None if limit is None else offset + limit
        for rank in self._ranks(-1 if end is None else end):
            found |= dict.fromkeys(rank)
            if end is not None and len(found) >= end:
                break
        return list(found)[offset:end]

    def count(self) -> int:
        """How many `ids` there are."""
        every = f"SELECT count(*) FROM ({self._select('1')})"
        if self._words:
            fitting = f"{self._written()} UNION ALL {self._by_keys('keys', self._keys())}"
            every = f"SELECT count(DISTINCT id) FROM ({fitting})"
        return int(self._connection.execute(every, self._values).fetchone()[0])

    def as_written(self, limit: int) -> list[int]:
        """Those whose title and artist hold every word. If none can be looked up, those that start with them."""
        return self._page(self._written() if self._long_words() else self._starting("char(1114111)"), limit)

    def called(self) -> list[int]:
        """Those that have it as an alias, or as another way to write their whole title."""
        return self._page(self._called(), -1)

    def names(self) -> dict[int, str]:
        """The folded title and artist of every song, whatever was typed."""
        return dict(self._connection.execute(self._select("1"), self._values))

    def whole_keys(self) -> set[str]:
        """The keys of what was typed, taken as a whole name."""
        written = simplified(self._connection, "".join(self._words))
        return {written_key(letters(written) or written), *typed_sounds(written)}

    def near(self, limit: int) -> dict[int, set[str]]:
        """The keys of the whole titles and aliases of songs that what was typed, or its longest word, starts like."""
        whole = self.whole_keys()
        parts = typed_sounds(max(self._words, key=len, default="")) | whole
        tries = (
            _any(WHOLE + key for key in whole),
            _any((WHOLE + key[: 1 + max(NEAR_LETTERS, len(key) // 2)] for key in whole), "*"),
            _any((key[: 1 + NEAR_LETTERS] for key in parts if len(key) > NEAR_LETTERS), "*"),
        )
        found: list[int] = []
        for keys in filter(None, tries):
            found += self._page(self._by_keys("near", keys, limit), limit)
        query = "SELECT song, keys FROM search_keys WHERE song IN (SELECT value FROM json_each(?)) AND scope IN (0, ?)"
        rows = self._connection.execute(f"{query} ORDER BY scope != 0", (json.dumps(found), self._values["scope"]))
        return {song: {key[1:] for key in keys.split() if key[0] == WHOLE} for song, keys in rows}

    def _ranks(self, limit: int) -> Iterator[list[int]]:
        """The title itself, titles that start with its words, another name of a title, then ever looser fits."""
        if len(starting := self._page(self._starting("char(1114111)"), limit)) > 1:
            yield self._page(self._starting("'!'", "length(title) = length(:typed)"), limit)
        if starting:
            yield self._page(self._starting("'!'"), limit)
        if self._may_be_keyed():
            yield self._page(self._called(), limit)
        yield starting
        yield self._page(self._written(), limit)
        yield self._page(self._by_keys("keys", self._keys()), limit)

    def _called(self) -> str:
        return self._by_keys("whole", _any(WHOLE + key for key in self.whole_keys()))

    def _may_be_keyed(self) -> bool:
        """Not by one Latin letter, nor by one with signs, such as C++."""
        return not self._typed.isascii() or len(letters(self._typed)) > 1

    def _keys(self) -> str:
        """Every word starts a key, or all of them do when run together."""
        words = simplified(self._connection, " ".join(self._words)).split()
        sounds = typed_sounds if self._may_be_keyed() else lambda _: set[str]()
        each = [[key[: 1 + LONGEST_KEY] for key in (written_key(word), *sounds(word))] for word in words]
        apart = " AND ".join(_any(keys, "*") for keys in each)
        if len(words) == 1:
            return apart
        joined = (written_key("".join(words)), *sounds("".join(words)))
        return f"({apart}) OR {_any((key[: 1 + LONGEST_KEY] for key in joined), '*')}"

    def _starting(self, end: str, condition: str = "1") -> str:
        return self._select(f"folded >= :typed AND folded < :typed || {end} AND {condition}")

    def _long_words(self) -> list[str]:
        return [word for word in self._words if len(word) >= TRIGRAM]

    def _written(self) -> str:
        holds = " AND ".join(f"instr(folded, :word{at})" for at in range(len(self._words)))
        if not (long := self._long_words()):
            return self._select(holds)
        self._values["long"] = " ".join(map(_quoted, long))
        return self._select(holds, among="SELECT rowid FROM titles WHERE titles MATCH :long")

    def _by_keys(self, name: str, keys: str, limit: int = -1) -> str:
        self._values[name] = keys
        keyed = f"{_KEYED.format(name)} LIMIT {limit}"
        return self._select("1", among=keyed, local=f"id IN ({keyed})")

    def _select(self, condition: str, *, among: str = "", local: str = "1") -> str:
        """The id and folded name of the songs that meet a condition. Each scope apart comes in order from its index."""
        condition += f" AND {_TAGGED}" if self._tag else ""
        changed = f"SELECT id, folded FROM {_LOCAL.format(_CHANGED if self._changed else 'NOT hidden')}"
        changed += f" WHERE {condition} AND {local}"
        if self._changed:
            return changed
        places = [f"scope = {scope}" for scope in self._scopes]
        if among:
            places = [f"+scope IN ({', '.join(self._scopes)}) AND id IN ({among})"]
        listed = "SELECT id, folded FROM songs WHERE expires_at IS NULL"
        if len(self._scopes) == 1:
            return f"{listed} AND {places[0]} AND {condition}"
        parts = [f"{listed} AND {place} AND {condition} AND id {_NOT_LOCAL}" for place in places]
        return " UNION ALL ".join([*parts, changed])

    def _page(self, select: str, limit: int, offset: int = 0) -> list[int]:
        values = self._values | {"limit": limit, "offset": offset}
        rows = self._connection.execute(f"{select} ORDER BY 2, 1 LIMIT :limit OFFSET :offset", values)
        return [song for song, _ in rows]


def _quoted(text: str) -> str:
    """So that nothing typed is full-text syntax."""
    return '"' + text.replace('"', '""') + '"'


def _any(keys: Iterable[str], suffix: str = "") -> str:
    either = " OR ".join(_quoted(key) + suffix for key in sorted(keys))
    return either and f"({either})"
