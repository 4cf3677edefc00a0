"""Songs by a name that is typed carelessly: misspelt, run together, by its sound, or with its artist. All block."""

import re

from rapidfuzz import fuzz, process

from engine.formats.spelling.keys import ASIDES
from engine.formats.spelling.scripts import as_typed
from engine.formats.text import printable
from engine.results import Match, Ranking, Song
from engine.search.verdict import MAYBE, SURE
from engine.search.versions import TOP
from engine.storage.indexes import Indexes

LEAST_LIKENESS = 0.6  # Below this, names share only a common word.
MEANT = 0.82  # From here on, a typed line is taken for a title.
SHORTLIST = 40
PART_WORTH = 0.9  # What a perfect fit with only a part of the name counts for.
SHORTEST_PART = 5  # Letters.
SOUND_WORTH = 0.99  # What a fit by sound counts for, so that a title that is written as it was typed leads.
LEAST_SOUND_LIKENESS = 0.8  # Loose forms have few letters, so they agree more by chance.


def similar_songs(indexes: Indexes, query: str, scope: int, *, own: bool, limit: int) -> list[tuple[Song, float]]:
    """The songs whose names are most like a query, each with its likeness from 0 to 1."""
    typed = as_typed(printable(query))
    if not _letters(typed):
        return []
    names = indexes.names(scope, own=own)
    near = {
        song
        for scorer in (fuzz.partial_ratio, fuzz.token_sort_ratio)
        for _, _, song in process.extract(typed, names, scorer=scorer, limit=max(limit, SHORTLIST))
    }
    typed_keys, keys = indexes.keys_near(query, scope, own=own, limit=max(limit, SHORTLIST))
    scored = (
        (song, max(_likeness(typed, song), _key_likeness(typed_keys, keys.get(song.id, set()))))
        for song in indexes.songs(sorted(near | keys.keys()), scope).values()
    )
    return sorted((pair for pair in scored if pair[1] >= LEAST_LIKENESS), key=lambda pair: (-pair[1], pair[0].id))[
        :limit
    ]


def with_titles(ranking: Ranking, indexes: Indexes, line: str, scope: int) -> Ranking:
    """The answer to a typed line, led by the songs of that title unless their words have found a likelier one."""
    named = [pair for pair in similar_songs(indexes, line, scope, own=False, limit=TOP) if pair[1] >= MEANT]
    if ranking.verdict == "match" or not named:
        return ranking
    sure = max(named[0][1], SOUND_WORTH)
    matches = [
        Match(song, SURE if likeness == sure else MAYBE + (likeness - MEANT) * 3, "lyrics", 0.0, by_title=True)
        for song, likeness in named
    ]
    best: dict[int, Match] = {}
    for match in sorted([*matches, *ranking.matches], key=lambda match: -match.confidence):
        best.setdefault(match.song.id, match)
    ranked = tuple(best.values())
    return Ranking("match" if ranked[0].confidence >= SURE else "maybe", ranked, timed_out=ranking.timed_out)


def _key_likeness(typed: set[str], keys: set[str]) -> float:
    """By a song's aliases, readings and other scripts. Only keys of one kind are compared."""
    best = 0.0
    for one, key in ((one, key) for one in typed for key in keys if one[0] == key[0]):
        if len(one) <= SHORTEST_PART:
            likeness = float(one == key)
        else:
            likeness = max(fuzz.ratio(one[1:], key[1:]) / 100, PART_WORTH * (one[1:] in key[1:]))
        best = max(best, SOUND_WORTH * likeness * (likeness >= LEAST_SOUND_LIKENESS))
    return best


def _likeness(typed: str, song: Song) -> float:
    title, artist = as_typed(song.title), _letters(as_typed(song.artist))
    titles = {_letters(title), _letters(ASIDES.sub("", title))} - {""}
    forms = {form for one in titles for form in (one, one + artist, artist + one, f"{one}by{artist}", f"the{one}")}
    letters = _letters(typed)
    best = max((fuzz.ratio(letters, form) / 100 for form in forms), default=0.0)
    for name in (*titles, artist):
        if SHORTEST_PART <= len(letters) < len(name) or (name == artist and len(letters) >= SHORTEST_PART):
            best = max(best, PART_WORTH * fuzz.partial_ratio(letters, name.ljust(len(letters))) / 100)
        elif name != artist and len(name) >= max(SHORTEST_PART, 0.6 * len(letters)) and name in letters:
            best = max(best, PART_WORTH)  # The line that the song is named after.
    return best


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.replace("&", "and"))
