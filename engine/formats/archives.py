"""The recordings in a zip, such as the MP3 of an MP3+G karaoke track. A member's name is never used as a path."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from engine.audio.ffmpeg import open_input
from engine.errors import AudioError, LimitError
from engine.formats.encodings import decode_together
from engine.formats.names import LONGEST_FIELD

MOST_SONGS = 1000
MOST_RATIO = 100  # Of its songs' size to its own. Recordings hardly shrink, and scores to a tenth.
LONGEST_DIRECTORY = 4 << 20  # Bytes of its list of files, which is read whole. That is about 30,000 files.
CHUNK = 1 << 20
_MUSIC = re.compile(
    r"\.(?:mp[234]|m4[abv]|aac|og[ga]|opus|flac|wav|aiff?|wma|ape|wv|mk[av]|webm|mov|avi|mpe?g|midi?|kar)\Z", re.I
)
_HIDDEN = re.compile(r"(?:^|/)(?:__MACOSX/|\.(?![./]))")
# An accented letter of DOS's Western code page, within a word. The detector does not know that page.
_DOS_LETTER = re.compile(rb"(?<=[A-Za-z])[\x80-\xa5\xe1](?![\x80-\xff])|(?<![^ /])[\x80-\xa5](?=[a-z]{2})")
_ENCRYPTED, _UTF8 = 0x1, 0x800


def is_zip(path: Path) -> bool:
    """By its name, since scores and documents of other kinds are zips too."""
    return path.suffix.lower() == ".zip"


def songs_in(path: Path) -> list[str]:
    """The names of a zip's recordings and MIDI files, in order. A zip within it is not opened."""
    with _opened(path) as archive:
        return sorted(_songs(archive, path))


def unzip(path: Path, name: str, target: Path, *, most_bytes: int) -> None:
    """Write one of `songs_in` to `target`."""
    with target.open("wb") as file:
        file.writelines(_chunks(path, name, most_bytes))


def _chunks(path: Path, name: str, most_bytes: int) -> Iterator[bytes]:
    """Apart from the writing, so that a full disk is not taken for a damaged zip."""
    with _opened(path) as archive:
        member = _songs(archive, path)[name]
        if member.flag_bits & _ENCRYPTED:
            raise AudioError("This zip has a password. Unpack it, and add its files.", code="encrypted_zip")
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # Python unpacks the others with no bound on memory.
            raise AudioError("This zip is packed in an unusual way. Unpack it, and add its files.", code="bad_zip")
        if member.file_size > most_bytes:  # No more than this size is unpacked, whatever the data holds.
            sentence = "A file in this zip is larger than the limit of {mebibytes:,.0f} MiB."
            raise LimitError(sentence, code="too_large", mebibytes=most_bytes / 2**20)
        with archive.open(member) as packed:
            while chunk := packed.read(CHUNK):
                yield chunk


def _songs(archive: ZipFile, path: Path) -> dict[str, ZipInfo]:
    members = [
        member
        for member in archive.infolist()
        if _MUSIC.search(member.orig_filename) and not _HIDDEN.search(member.orig_filename)
    ]
    if len(members) > MOST_SONGS:
        raise _too_many()
    if sum(member.file_size for member in members) > MOST_RATIO * path.stat().st_size:
        sentence = "This zip would unpack to more than {times} times its size. Unpack it yourself if you trust it."
        raise LimitError(sentence, code="too_large", times=MOST_RATIO)
    written = {member.orig_filename[-LONGEST_FIELD:]: member for member in members}
    legacy = {name: name.encode("cp437") for name, member in written.items() if not member.flag_bits & _UTF8}
    unknown = {name: data for name, data in legacy.items() if not _DOS_LETTER.sub(b"", data).isascii()}
    read = dict(zip(unknown, decode_together(list(unknown.values()), hint=path.name), strict=True))
    return {read.get(name, name).replace("\\", "/"): member for name, member in written.items()}


class _Bounded(io.BufferedReader):
    """`ZipFile` reads a directory of any size in one call."""

    def read(self, size: int | None = -1, /) -> bytes:
        if (size or 0) > LONGEST_DIRECTORY:
            raise _too_many()
        return super().read(size)


@contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    try:
        with _Bounded(open_input(path).detach()) as file, ZipFile(file) as archive:
            yield archive
    except (BadZipFile, EOFError, KeyError, NotImplementedError, OSError, OverflowError, ValueError, zlib.error):
        raise AudioError("This zip is damaged. Copy or download it again.", code="bad_zip") from None


def _too_many() -> LimitError:
    sentence = "This zip has too many files: the limit is {songs:,} songs. Unpack it, and add its folder."
    return LimitError(sentence, code="too_many_files", songs=MOST_SONGS)
