"""Lists a source by names, sizes and times. It opens no file, and every function blocks."""

import errno
import hashlib
import marshal
import os
import threading
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.adding.companions import contents_of
from engine.adding.folders import folders_to_enter, is_hidden
from engine.adding.neighbours import is_lyrics_folder
from engine.formats import playlists
from engine.storage.sources import FileRow

Stamp = tuple[int, int, int]
"""A size, the time of the last write, and that of the last change of any kind, which taggers cannot put back."""


@dataclass
class Listing:
    """What a walk saw."""

    folders: dict[str, dict[str, Stamp]] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    """Folders, each with the system's reason."""
    dangling: list[str] = field(default_factory=list)
    """Links that lead nowhere."""
    mounts: list[str] = field(default_factory=list)
    """Folders that are other disks, or were and are empty now."""
    unmounted: list[str] = field(default_factory=list)
    digest: bytes = b""


def walk(top: Path, seen: set[str], barred: Sequence[Path], mounts: Collection[str], stop: threading.Event) -> Listing:
    """List a folder and those in it, but none whose real path has been `seen` or is `barred`.

    Links are followed last, so that a folder is known by its own path. One that leads back above the top is not.
    """
    listing, queue = Listing(), deque([(str(top), str(top), -1)])
    seen.update(map(str, barred))
    while queue and not stop.is_set():
        folder, real, outer_device = queue.pop()
        if real in seen and outer_device >= 0:
            continue
        seen.add(real)
        try:
            device = os.stat(folder).st_dev  # noqa: PTH116
            files, inner = _entries(folder, listing.dangling)
        except OSError as error:
            if outer_device < 0 or error.errno != errno.ENOENT:  # Else it has only just gone.
                listing.unreadable[folder] = error.strerror or str(error)
            continue
        listing.folders[folder] = files
        is_mount = outer_device not in (-1, device)
        if folder in mounts and not (is_mount or files or inner):
            listing.unmounted.append(folder)
        if is_mount or folder in listing.unmounted[-1:]:
            listing.mounts.append(folder)
        for name in reversed(folders_to_enter(inner, files)) if inner else ():
            if not inner[name].is_symlink():
                queue.append((inner[name].path, os.path.join(real, name), device))  # noqa: PTH118
                continue
            target = Path(inner[name].path).resolve()
            if not top.is_relative_to(target) and not any(map(target.is_relative_to, barred)):
                queue.appendleft((inner[name].path, str(target), device))
    everything = (listing.folders, listing.unreadable, listing.dangling, listing.mounts, listing.unmounted)
    listing.digest = _digest(everything)
    return listing


def rows_of(listing: Listing) -> Iterator[FileRow]:
    """Each playlist, and each file that may be music, stamped with all that could change its song."""
    lyrics: dict[str, dict[str, Stamp]] = {}
    for folder, files in listing.folders.items():
        outer, name = os.path.split(folder)
        if is_lyrics_folder(name):
            lyrics.setdefault(outer, {}).update({f"{name}/{each}": stamp for each, stamp in files.items()})
    for folder, files in listing.folders.items():
        contents, stamps = contents_of(files, lyrics.get(folder, ())), files | lyrics.get(folder, {})
        common = _digest([(name, stamps[name]) for name in sorted(contents.common)])
        for name in [*contents.music, *filter(is_playlist, files)]:
            own = [(each, stamps[each]) for each in sorted(contents.own.get(name, ()))]
            path = os.fsencode(os.path.join(folder, name))  # noqa: PTH118
            yield FileRow(path, *files[name][:2], _digest((files[name], common, own)))


def is_playlist(name: str) -> bool:
    """By a file's name."""
    return name.lower().endswith(playlists.SUFFIXES) and not is_hidden(name)


def _entries(folder: str, dangling: list[str]) -> tuple[dict[str, Stamp], dict[str, os.DirEntry[str]]]:
    files, inner = {}, {}
    with os.scandir(folder) as entries:
        for entry in entries:
            try:
                if entry.is_dir():
                    inner[entry.name] = entry
                else:
                    status = entry.stat()
                    files[entry.name] = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            except OSError as error:
                if entry.is_symlink():
                    dangling.append(entry.path)
                elif error.errno != errno.ENOENT:
                    raise
    return files, inner


def _digest(value: tuple[object, ...] | list[tuple[str, Stamp]]) -> bytes:
    return hashlib.blake2b(marshal.dumps(value, 2), digest_size=12).digest()  # type: ignore[arg-type]  # Version 2 depends on values alone.
