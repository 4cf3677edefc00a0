"""A person's changes to what a song is called: checked, and then stored. Every function blocks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from engine.errors import LibraryError, LimitError
from engine.formats.names import typed
from engine.formats.spelling.scripts import as_typed
from engine.results import Song
from engine.storage import names
from engine.storage.names import Connection
from engine.storage.songs import visible_song
from engine.storage.tags import LONGEST_TAG, MOST_TAGS, set_tags

MOST_ALIASES = 20  # That one scope gives one song.


@dataclass(frozen=True)
class Edit:
    """What to change of a song. None leaves a field as it is."""

    title: str | None = None
    artist: str | None = None
    album: str | None = None
    year: int | None = None
    """0 for none."""
    original: bool | None = None
    add_aliases: tuple[str, ...] = ()
    remove_aliases: tuple[str, ...] = ()
    add_tags: tuple[str, ...] = ()
    remove_tags: tuple[str, ...] = ()
    hidden: bool | None = None
    locally: bool = False
    """Whether a shared song's title and artist may be set, for this scope alone."""
    reset: bool = False
    """Go back to a shared song's own title and artist, and show it."""


def apply(connection: Connection, song_id: int, scope: int, edit: Edit) -> Song:
    """Make an edit within the caller's transaction, and give the song as the scope then has it."""
    song = visible_song(connection, song_id, scope)
    given = {"title": edit.title, "artist": edit.artist, "album": edit.album}
    fields: dict[str, object] = {field: typed(name) for field, name in given.items() if name is not None}
    if fields.get("title") == "":
        raise LibraryError("A song needs a title.")
    if edit.year is not None:
        fields["year"] = _checked_year(edit.year)
    if edit.original is not None:
        fields["original"] = edit.original
    if song.scope != scope:
        _edit_shared(connection, visible_song(connection, song_id, song.scope), scope, fields, edit)
    elif edit.hidden or edit.reset:
        raise LibraryError("Only a shared song can be hidden or reset, and only for one server.", code="not_shared")
    elif fields:
        names.set_fields(connection, song_id, fields)
    now = names.names_of(connection, song_id, scope)
    if edit.add_aliases or edit.remove_aliases:
        aliases = _changed(now.own_aliases, edit.add_aliases, edit.remove_aliases, _no_such_alias)
        if len(aliases) > MOST_ALIASES:
            sentence = "A song can have {most} aliases. Remove one first."
            raise LimitError(sentence, code="too_many_aliases", most=MOST_ALIASES)
        names.set_aliases(connection, song_id, scope, aliases)
    if edit.add_tags or edit.remove_tags:
        tags = _changed(now.own_tags, edit.add_tags, edit.remove_tags, _no_such_tag)
        if len(tags) > MOST_TAGS or any(len(tag) > LONGEST_TAG for tag in tags):
            sentence = "A song can have {most} tags, each of up to {characters} characters."
            raise LimitError(sentence, code="too_many_tags", most=MOST_TAGS, characters=LONGEST_TAG)
        set_tags(connection, song_id, tags, "hand", scope)
    return visible_song(connection, song_id, scope)


def _edit_shared(connection: Connection, song: Song, scope: int, fields: dict[str, object], edit: Edit) -> None:
    if fields.keys() - ({"title", "artist"} if edit.locally else set()):
        raise LibraryError("That song is shared by every server, so only the bot's host can change it.")
    local: dict[str, object] = {"local_title": None, "local_artist": None, "hidden": False} if edit.reset else {}
    local |= {f"local_{field}": None if name == getattr(song, field) else name for field, name in fields.items()}
    local |= {} if edit.hidden is None else {"hidden": edit.hidden}
    if local:
        names.set_local(connection, song.id, scope, local)


def _checked_year(year: int) -> int | None:
    if year and not 1000 <= year <= 9999:
        raise LibraryError("{year} is not a year. Write it with four digits.", code="bad_year", year=year)
    return year or None


def _changed(
    now: Iterable[str], added: Iterable[str], removed: Iterable[str], missing: Callable[[str], LibraryError]
) -> list[str]:
    kept = {as_typed(name): name for name in now}
    for key, name in {as_typed(name): name for name in map(typed, removed)}.items():
        if kept.pop(key, None) is None:
            raise missing(name)
    for name in map(typed, added):
        if not as_typed(name):
            raise LibraryError("An alias or a tag cannot be empty.", code="empty_name")
        kept[as_typed(name)] = name
    return list(kept.values())


def _no_such_alias(name: str) -> LibraryError:
    return LibraryError("That song was not given the alias “{name}” here.", code="no_such_alias", name=name)


def _no_such_tag(name: str) -> LibraryError:
    sentence = "That song was not given the tag “{name}” here. A tag from a folder, a playlist or a genre follows that."
    return LibraryError(sentence, code="no_such_tag", name=name)
