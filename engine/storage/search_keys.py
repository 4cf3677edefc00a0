"""What a song is looked up by, made from its names. Every function blocks, inside the caller's transaction."""

import json
import sqlite3

from engine.formats.spelling.chinese import variants
from engine.formats.spelling.keys import stored_keys
from engine.formats.spelling.scripts import HAN, NOT_LATIN, as_typed
from engine.results import EVERYWHERE

BATCH = 2000  # Songs of an older format that are given keys at a time.


def put_keys(connection: sqlite3.Connection, song_id: int) -> None:
    """Make a song's keys again: for its own scope, and for each server that has it in its own way."""
    query = "SELECT scope, title, artist, file_title, file_artist, expires_at FROM songs WHERE id = ?"
    for home, title, artist, file_title, file_artist, expires_at in connection.execute(query, (song_id,)).fetchall():
        folded = as_typed(f"{title} {artist}")
        connection.execute("UPDATE songs SET folded = ?1 WHERE id = ?2 AND folded != ?1", (folded, song_id))
        connection.execute("DELETE FROM search_keys WHERE song = ?", (song_id,))
        if expires_at is not None:
            return
        names = connection.execute("SELECT scope, kind, name FROM names WHERE song = ?", (song_id,)).fetchall()
        read = {"title_reading": file_title or title, "artist_reading": file_artist or artist}
        readings = {read[kind]: name for _, kind, name in names if kind in read}
        local = "SELECT scope, ifnull(local_title, ?), ifnull(local_artist, ?) FROM local_songs WHERE song = ?"
        views = [(home, title, artist), *connection.execute(local, (title, artist, song_id))]
        for scope, shown, by in views:
            if scope != home:
                statement = "UPDATE local_songs SET folded = ? WHERE scope = ? AND song = ?"
                connection.execute(statement, (as_typed(f"{shown} {by}"), scope, song_id))
            aliases = [name for whose, kind, name in names if kind == "alias" and whose in (EVERYWHERE, scope)]
            if aliases or readings or NOT_LATIN.search(as_typed(shown + by)):
                _insert(connection, song_id, scope, [shown, *aliases], by, readings)


def catch_up(connection: sqlite3.Connection, most: int = BATCH) -> int:
    """Give keys to some of the songs that await them, and count those."""
    some = "DELETE FROM awaiting_keys WHERE song IN (SELECT song FROM awaiting_keys LIMIT ?) RETURNING song"
    songs = connection.execute(some, (most,)).fetchall()
    for (song,) in songs:
        put_keys(connection, song)
    return len(songs)


def simplified(connection: sqlite3.Connection, typed: str) -> str:
    """Typed text with its Han characters as the keys have them."""
    if not (codes := [ord(character) for character in HAN.findall(typed)]):
        return typed
    query = "SELECT code, form FROM han_variants WHERE code IN (SELECT value FROM json_each(?))"
    return typed.translate(dict(connection.execute(query, (json.dumps(codes),))))


def _insert(
    connection: sqlite3.Connection, song_id: int, scope: int, titles: list[str], artist: str, readings: dict[str, str]
) -> None:
    keys = stored_keys(artist, readings.get(artist, ""), whole=False)
    for title in titles:
        keys |= stored_keys(title, readings.get(title, ""), whole=True)
    text = " ".join(sorted(keys))
    connection.execute("INSERT INTO search_keys (song, scope, keys) VALUES (?, ?, ?)", (song_id, scope, text))
    if HAN.search(text) and not connection.execute("SELECT 1 FROM han_variants LIMIT 1").fetchall():
        connection.executemany("INSERT INTO han_variants VALUES (?, ?)", variants().items())
