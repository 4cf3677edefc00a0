"""A verified copy of a library that is in use, and putting such a copy back. Every function blocks."""

import re
import secrets
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from engine.errors import LibraryError, Message
from engine.results import Restored
from engine.storage import audio, connections
from engine.storage.connections import CATALOGUE, LOCK, connect, locked, reader, storage_errors, transaction, writing
from engine.storage.files import Files, copy_synced, discard, has_digest, place
from engine.storage.migrations import migrate

MOST_NAMED = 10  # Songs, in a sentence.
UNKNOWN_IDS = 1_000_000  # Passed over where nothing says how many ids a lost catalogue gave out.


def back_up(files: Files, target: Path) -> None:
    """Copy the catalogue and the audio to a new folder, which appears whole and read back, or not at all.

    If any audio is damaged, the rest is left beside it, under a name that no rotation takes for a good backup.
    Indexes are left out, since the copy builds its own. Linked audio stays where it is.
    """
    with storage_errors(), _backup_errors():
        target = target.resolve()
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise LibraryError("There is already something at that path. Name a new or empty folder for the backup.")
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(target.parent)
        draft = Files(target.with_name(f"{target.name}.{secrets.token_hex(4)}.partial"))
        draft.folder.mkdir(0o700)
        try:
            with locked(draft.folder), closing(_copy_catalogue(files.folder, draft.folder / CATALOGUE)) as copy:
                lost = _copy_audio(files, draft, copy)
                names = _named(copy, lost)
            discard(draft.folder / LOCK)
            if lost:
                place(draft.folder, rest := draft.folder.with_suffix(".incomplete"))
                sentence = "The backup is not whole, since the audio of these songs is damaged or missing: {songs}. "
                sentence += "Everything else was saved in {folder}. Keep your older backups, and add those files again."
                raise LibraryError(sentence, code="backup_incomplete", songs=names, folder=str(rest))
            if target.exists():
                target.rmdir()
            place(draft.folder, target)
        finally:
            shutil.rmtree(draft.folder, ignore_errors=True)


def restore(files: Files, backup: Path, *, incomplete: bool) -> Restored:
    """Give a library a backup's songs in one step, and set aside its catalogue and the audio that is left over."""
    if not (backup / CATALOGUE).is_file():
        raise LibraryError("There is no backup there. Name a folder that `sabi backup` made.", code="no_backup")
    if backup.resolve() == files.folder.resolve():
        raise LibraryError("That is the library itself. Name a folder that `sabi backup` made.", code="no_backup")
    with storage_errors():
        files.folder.mkdir(parents=True, exist_ok=True)
        with files.draft() as draft:
            try:
                with storage_errors():
                    copy = _copy_catalogue(backup, draft)
            except LibraryError as error:
                if error.code != "damaged":
                    raise
                sentence = "The backup's catalogue is damaged, so nothing was changed. Try another backup."
                raise LibraryError(sentence, code="bad_backup") from error
            with closing(copy):
                sources = {digest: _whole_copy(digest, files, Files(backup)) for digest in audio.listed(copy)}
                if (lost := [digest for digest, source in sources.items() if not source]) and not incomplete:
                    sentence = "Nothing was changed, since the backup's audio of these songs is damaged or missing: "
                    sentence += "{songs}. Try another backup, or use --incomplete to restore it without that audio."
                    raise LibraryError(sentence, code="backup_incomplete", songs=_named(copy, lost))
                ((songs,),) = copy.execute("SELECT count(*) FROM songs")
                for digest, source in sources.items():
                    if source and source != files.audio_path(digest):
                        with files.draft() as recording:
                            copy_synced(source, recording)
                            place(recording, files.audio_path(digest))
            with locked(files.folder):
                replaced = _swap(files, draft)
        with writing(files.folder) as connection:
            return Restored(songs, replaced, audio.set_aside(connection, files), len(lost))


def _swap(files: Files, draft: Path) -> Path | None:
    """Under the lock. Returns the folder that has the former catalogue, if there was one."""
    path, highest, sound = files.folder / CATALOGUE, connections.last_seen(files.folder), False
    former = files.aside / f"{time.strftime('%Y-%m-%d-%H%M%S')}-{secrets.token_hex(2)}" if path.exists() else None
    if former:
        former.mkdir(parents=True)
        connections.reset_log_index(files.folder)
        with suppress(LibraryError), storage_errors(), closing(reader(files.folder)) as live:
            highest = {name: max(n, highest.get(name, 0)) for name, n in connections.sequences_of(live).items()}
            audio.note_owners(live, files)
            _copy_catalogue(files.folder, former / CATALOGUE).close()
            sound = True
        for end in () if sound else ("", "-wal"):
            with suppress(FileNotFoundError):
                copy_synced(files.folder / f"{CATALOGUE}{end}", former / f"{CATALOGUE}{end}")
    with closing(connect(draft)) as copy:
        own = connections.sequences_of(copy)
        highest = highest or {
            name: n + UNKNOWN_IDS * bool(former or any(files.index_files())) for name, n in own.items()
        }
        step = max(own["features"], highest["features"])
        with transaction(copy, "IMMEDIATE"):  # The backup may be of another library, whose entries mean other things.
            copy.execute("UPDATE features SET entry = entry + ?", (step,))
            copy.execute("UPDATE shelves SET generation = random()")
            connections.raise_sequences(copy, {"songs": highest["songs"], "features": own["features"] + step})
        if sound:  # One transaction, which readers in other processes see as any other.
            with closing(connect(path)) as live:
                copy.backup(live)
                connections.checkpoint(files.folder, live, connections.LINGER_S)
            return former
    for end in ("-wal", "-shm"):
        (files.folder / f"{CATALOGUE}{end}").unlink(missing_ok=True)
    place(draft, path)
    return former


def _copy_catalogue(folder: Path, target: Path) -> sqlite3.Connection:
    """An open copy in today's format, which SQLite has found sound, less the indexes and the kept files."""
    copy = connect(target, "mode=rwc")
    try:
        with closing(reader(folder)) as source:
            source.backup(copy)
        if copy.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
            sentence = "The library's catalogue is damaged, so no backup was made. Run `sabi check --repair`."
            raise LibraryError(sentence, code="damaged")
        with transaction(copy, "IMMEDIATE"):
            migrate(copy)
            copy.execute("DELETE FROM songs WHERE expires_at > 0")  # Kept on the promise of a short time.
            copy.execute("DELETE FROM segments")
            copy.execute("DELETE FROM removed")
        copy.execute("PRAGMA journal_mode = WAL").fetchall()
    except BaseException:
        copy.close()
        raise
    return copy


def _copy_audio(files: Files, draft: Files, copy: sqlite3.Connection) -> list[str]:
    """Returns the digests that the copy has no sound file of."""
    lost = []
    for digest in sorted(audio.listed(copy)):
        (target := draft.audio_path(digest)).parent.mkdir(parents=True, exist_ok=True)
        try:
            copy_synced(files.audio_path(digest), target)
        except OSError:
            if has_digest(files.audio_path(digest), digest):  # So the fault is the other disk's.
                raise
        if not has_digest(target, digest):
            with closing(reader(files.folder)) as live:
                if live.execute(f"SELECT 1 FROM songs WHERE digest = ? AND {audio.COPIED}", (digest,)).fetchall():
                    lost.append(digest)
                    continue
                for (song,) in copy.execute("SELECT id FROM songs WHERE digest = ?", (digest,)).fetchall():
                    if live.execute("SELECT 1 FROM songs WHERE id = ? AND digest != ?", (song, digest)).fetchall():
                        raise LibraryError("A song's file was replaced during the backup. Try again.", code="busy")
            copy.execute(f"DELETE FROM songs WHERE digest = ? AND {audio.COPIED}", (digest,))  # Removed meanwhile.
    return lost


def _whole_copy(digest: str, files: Files, backup: Files) -> Path | None:
    places = (files.audio_path(digest), backup.audio_path(digest), files.aside / digest)
    return next((path for path in places if has_digest(path, digest)), None)


def _named(connection: sqlite3.Connection, digests: list[str]) -> str:
    query = f"SELECT id, title FROM songs WHERE digest = ? AND {audio.COPIED}"
    songs = sorted(row for digest in digests for row in connection.execute(query, (digest,)))
    names = ", ".join(f"{song} ({title})" for song, title in songs[:MOST_NAMED])
    return (
        Message("{songs} and {more:,} more", songs=names, more=len(songs) - MOST_NAMED) if songs[MOST_NAMED:] else names
    )


def _clear_abandoned(parent: Path) -> None:
    """Delete what killed backups left in a folder. A running one holds its lock."""
    for folder in parent.glob("*.partial"):
        if re.search(r"\.\w{8}\.partial$", folder.name) and any((folder / name).exists() for name in (LOCK, CATALOGUE)):
            with suppress(sqlite3.OperationalError):
                with locked(folder, wait_s=0):
                    pass
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _backup_errors() -> Iterator[None]:
    """The trouble is nearly always with the other disk, which the library's own sentences would not say."""
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        sentence = "The backup cannot be made ({cause}). Name a new folder inside one that can be written and has room."
        raise LibraryError(sentence, cause=error.strerror if isinstance(error, OSError) else str(error)) from error
