"""Adds a file that was posted in a message, and names it by the post or by its sound where its tags do not."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from engine import Added, AudioError, Ranking, SabiError, SongNotFoundError, is_meaningless, title_of_post

if TYPE_CHECKING:
    from bot.app import App, Asker
    from bot.app.clips import Clip

MOST_LINES = 40  # Of a post with several files, that are read for their titles.


@dataclass(frozen=True)
class Post:
    """A message, and which of its files is meant."""

    text: str
    link: str
    poster: int
    file: int = 0
    files: int = 1


class _NoWordsError(Exception):
    """Ends a search that is unsure before it spends a minute on the words."""


async def add_posted(app: App, path: Path, name: str, post: Post, *, scope: int, added_by: int | None = None) -> Added:
    """Its title is the first that means something, of: its tags, the post, its name, and the song that it surely is.

    The post of several files comes last, and names them only if it has one title for each, which are taken in order.
    """
    from engine.wanted import names_of_upload

    library, title, artist = app.library, "", ""
    tagged, named = await library.read(names_of_upload, path, name, library.ffmpeg_program)
    if is_meaningless(tagged.title):
        posted = await library.read(_names_in, post) if post.text else ("", "")
        if posted[0] and post.files == 1:
            title, artist = posted
        elif not is_meaningless(named.title):
            title = named.title if tagged.title else ""
        elif not (title := await _title_by_sound(app, path, scope)):
            title, artist = posted
    artist = "" if tagged.artist else artist
    added = await library.add(
        path,
        scope=scope,
        name=name,
        title=title,
        artist=artist,
        added_by=added_by,
        posted_by=post.poster,
        post=post.link,
    )
    if title and added.song.scope == scope and is_meaningless(added.song.title):  # It was imported before.
        song = await library.edit(added.song.id, scope=scope, title=title, artist=added.song.artist or artist)
        return replace(added, song=song)
    return added


async def add_from_post(app: App, asker: Asker, clip: Clip, post: Post) -> Added:
    """The same for a manager who waits for it."""
    await app.rights.require_manager(asker)
    clip.check(app)
    async with app.turn(asker), clip.opened(app) as path:
        return await add_posted(app, path, clip.name, post, scope=asker.scope, added_by=asker.person or None)


async def name_by_version(app: App, scope: int, song_id: int) -> bool:
    """Give a song whose title means nothing that of its earliest version with one. False if it still has none."""
    try:
        if not is_meaningless((await app.library.song(song_id, scope=scope)).title):
            return True
        versions = await app.library.versions(song_id, scope=scope)
        if title := next((song.title for song in versions if not is_meaningless(song.title)), ""):
            await app.library.edit(song_id, scope=scope, title=title)
    except SabiError as error:
        return isinstance(error, SongNotFoundError)
    return bool(title)


def _names_in(post: Post) -> tuple[str, str]:
    texts = [post.text] if post.files == 1 else post.text.splitlines()[:MOST_LINES]
    names = list(dict.fromkeys((tags.title, tags.artist) for tags in map(title_of_post, texts) if tags.title))
    return names[post.file] if len(names) == post.files else ("", "")


async def _title_by_sound(app: App, path: Path, scope: int) -> str:
    """A cover's artist is not the original's, so only the title is taken."""

    async def stop(_: Ranking) -> None:
        raise _NoWordsError

    with suppress(_NoWordsError, AudioError):  # Adding it says what is wrong with it, if anything is.
        ranking = await app.library.identify(path, scope=scope, on_first=stop)
        if ranking.verdict == "match" and len({part.song.id for part in ranking.medley}) < 2:
            songs = (*ranking.matches[0].versions, ranking.matches[0].song)
            return next((song.title for song in songs if not is_meaningless(song.title)), "")
    return ""
