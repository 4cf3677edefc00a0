"""How each reader's time and memory grow: `python -m benchmarks.readers [READER...]`.

Each shape of input is read at a large size, near its limit where there is one, and at a tenth of that. A ratio near 10
or below is growth in proportion, and one near 100 is quadratic. Linux only.
"""

import argparse
import io
import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from PIL import Image

from benchmarks.measuring import MIB
from benchmarks.tables import print_table
from bot.links.parsing import links_in
from engine.adding.albums import parts_of
from engine.adding.companions import contents_of
from engine.adding.folders import find_inputs
from engine.adding.naming import named_by_place
from engine.adding.neighbours import lyrics_beside, picture_beside
from engine.audio.ffmpeg import Ffmpeg
from engine.errors import SabiError
from engine.formats.archives import songs_in
from engine.formats.artwork import thumbnail
from engine.formats.chapters import chapters_in, songs_among
from engine.formats.cue_sheets import read_cue_sheet
from engine.formats.labels import read_labels
from engine.formats.lrc import read_lrc
from engine.formats.meaningless import is_meaningless
from engine.formats.playlists import read_playlist
from engine.formats.posts import title_of_post
from engine.formats.scores.midi import read_midi
from engine.formats.scores.ultrastar import read_ultrastar
from engine.formats.tables import read_table
from engine.formats.tags import read_tags
from engine.formats.text import decode_text, fold
from engine.formats.version_names import bare_title
from engine.options import Limits
from engine.structure.times import parse_times
from tests.fuzzing.samples import SHEET, ULTRASTAR, chapters_of, flac_of, id3_of, midi_of, notes_of, zip_of

R = TypeVar("R")
Content = str | bytes | dict[str, str]
"""A file's, or that of each file in a folder."""

LEAST_S = 0.1  # A quicker read is repeated for this long.
LEAST_BYTES = MIB  # A smaller growth of the process cannot be told from noise, and counts as this much.
_SCORE = ULTRASTAR.removesuffix("E\n")
_MARKS = "\u0301\u0316"  # Out of their canonical order.


def _picture(kind: str, mode: str, pixels: int) -> bytes:
    Image.new(mode, (int(pixels**0.5),) * 2).save(buffer := io.BytesIO(), kind)
    return buffer.getvalue()


def _albums(count: int) -> dict[str, str]:
    sheets = {f"{n}.cue": SHEET.replace("album", str(n)) for n in range(count)}
    return sheets | {f"{n}.mp3": "x" for n in range(count)}


def _songs(count: int) -> dict[str, str]:
    return {f"{n % 400 * 2 + 100} Song {n}.{end}": "x" for n in range(count) for end in ("mp3", "JPG", "LRC")}


def _of_text(read: Callable[[str], object]) -> Callable[[Path], object]:
    return lambda path: read(path.read_text("utf-8"))


def _pair(folder: Path) -> object:
    parts = parts_of(find_inputs([folder]), Ffmpeg())
    return [(named_by_place(part.path), lyrics_beside(part.path), picture_beside(part.path)) for part in parts]


READERS: dict[str, Callable[[Path], object]] = {
    "lrc": _of_text(read_lrc),
    "cue": _of_text(read_cue_sheet),
    "labels": _of_text(lambda text: read_labels(text, 4000)),
    "times": _of_text(lambda text: parse_times(text, 4000)),
    "midi": lambda path: read_midi(path.read_bytes(), most_notes=Limits.notes),
    "ultrastar": lambda path: read_ultrastar(path.read_bytes(), most_notes=Limits.notes),
    "text": lambda path: fold(decode_text(path.read_bytes())),
    "tags": lambda path: read_tags(path, Ffmpeg()),
    "picture": thumbnail,
    "title": _of_text(bare_title),
    "links": _of_text(links_in),
    "folder": _pair,
    "listing": _of_text(lambda text: contents_of(text.split("/"))),
    "chapters": _of_text(lambda text: songs_among(chapters_in(text))),
    "zip": songs_in,
    "playlist": lambda path: read_playlist(path.read_bytes(), path),
    "table": lambda path: read_table(path.read_bytes(), ("id", "title"), numbers={"id"}),
    "post": _of_text(title_of_post),
    "meaningless": _of_text(is_meaningless),
}
# The reader, the shape, its large size, and the input of a size.
SHAPES: tuple[tuple[str, str, int, Callable[[int], Content]], ...] = (
    ("lrc", "timed lines", 9000, lambda n: "[00:01.00]la la la\n" * n),
    ("lrc", "one line of a notice's words", 40_000, lambda n: "未经许可" * n),
    ("lrc", "open brackets", 60_000, lambda n: "[1:" * n),
    ("cue", "tracks", 990, lambda n: "".join(f"TRACK {i} AUDIO\nTITLE a\nINDEX 01 {i}:00:00\n" for i in range(n))),
    ("cue", "spaces in one line", 900_000, lambda n: f"FILE a{' ' * n}b\n{SHEET}"),
    ("cue", "remarks", 90_000, lambda n: "REM a b\n" * n + SHEET),
    ("labels", "points", 1200, lambda n: "".join(f"{3 * i}\t{'verse' if i % 6 else 'chorus'}\n" for i in range(n))),
    ("labels", "indented points", 50_000, lambda n: "\t1\tchorus\n" * n),
    ("labels", "combining marks", 400_000, lambda n: "1\t9\tchorus " + _MARKS * n),
    ("times", "ranges", 200, lambda n: ", ".join(f"{5 * i}-{5 * i + 4}" for i in range(n))),
    ("times", "digits", 10_000, lambda n: "1" * n),
    ("midi", "notes with syllables", 100_000, lambda n: midi_of(notes_of(n, ticks=10, sung=b"la "))),
    ("midi", "parts", 4000, lambda n: midi_of(*(notes_of(20, channel=i % 9, sung=b"a") for i in range(n)))),
    ("midi", "parts and programs", 4000, lambda n: midi_of(b"\0\xc0\1" * 50 * n, *[notes_of(5)] * n)),
    ("midi", "one endless number", 2_000_000, lambda n: midi_of(notes_of(5) + b"\xff" * n)),
    ("ultrastar", "notes", 99_000, lambda n: _SCORE + "".join(f": {i} 1 {i % 9} la\n-\n" for i in range(n))),
    ("ultrastar", "line breaks", 4_000_000, lambda n: _SCORE + "-\n" * n),
    ("ultrastar", "blank lines", 8_000_000, lambda n: _SCORE + "\n" * n),
    ("text", "lines in a code page", 200_000, lambda n: "Ветер идёт\n".encode("cp1251") * n),
    ("text", "stray bytes in UTF-8", 400_000, lambda n: b"\xef\xbb\xbf" + b"a\xe9\xe8\xe0\xf9" * n),
    ("text", "UTF-16 appended", 1_000_000, lambda n: b"words" + b"a\0" * n),
    ("text", "combining marks", 500_000, lambda n: "a" + _MARKS * n),
    ("tags", "artists in FLAC", 200_000, lambda n: flac_of([f"ARTIST={i}" for i in range(n)])),
    ("tags", "frames in ID3", 100_000, lambda n: id3_of((b"TXXX", b"\0%d\0a" % i) for i in range(n))),
    ("tags", "one long title", 10_000_000, lambda n: id3_of([(b"TIT2", b"\0" + b"\xe9" * n)])),
    ("tags", "timed lyrics in ID3", 9000, lambda n: id3_of([(b"SYLT", b"\0eng\2\1\0" + b"la\0\0\0\0\1" * n)])),
    ("picture", "pixels of a PNG", 40_000_000, lambda n: _picture("PNG", "RGBA", n)),
    ("picture", "pixels of a JPEG", 40_000_000, lambda n: _picture("JPEG", "RGB", n)),
    ("picture", "pixels of a WebP", 10_000_000, lambda n: _picture("WEBP", "RGB", n)),
    ("title", "a version's word, repeated", 50, lambda n: "Oh" + " live" * n + " on"),
    ("links", "links", 10_000, lambda n: "https://a.test/b?t=1m " * n),
    ("links", "closing brackets", 500_000, lambda n: "https://a.test/" + ")" * n),
    ("folder", "albums with cue sheets", 600, _albums),
    ("folder", "songs with lyrics and pictures", 5000, _songs),
    ("listing", "songs with lyrics and pictures", 30_000, lambda n: "/".join(_songs(n))),
    ("chapters", "songs", 990, lambda n: chapters_of([f"Artist - Song {i}" for i in range(n)], 200)),
    ("chapters", "escapes in one title", 1_000_000, lambda n: chapters_of(["a=\\\n" * n], 200)),
    ("zip", "members", 20_000, lambda n: zip_of({f"{i}.{'jpg' if i % 20 else 'mp3'}": "" for i in range(n)})),
    ("playlist", "entries", 50_000, lambda n: "".join(f"..\\a%20{i}.mp3\n" for i in range(n))),
    ("playlist", "blank lines", 4_000_000, lambda n: " \n" * n),
    ("table", "rows", 100_000, lambda n: "id;title\n" + "".join(f"{i}.0;'1-2\n" for i in range(n))),
    ("table", "digits in one cell", 60_000, lambda n: "id,title\n1,'" + "1" * n + "x"),
    ("post", "brackets and covers", 400, lambda n: "(cover 「a\n" * n),
    ("post", "one word", 4000, lambda n: "a" * n),
    ("meaningless", "counters", 150, lambda n: "1 " * n + "x"),
)


def main() -> None:
    """Print a row for each shape."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("readers", nargs="*", metavar="READER", help=f"{', '.join(READERS)} (default: all)")
    header = ("Reader", "Input", "Size", "CPU, s", "Times that of a tenth", "Memory, MiB", "Times that of a tenth")
    print_table(header, _rows(parser.parse_args().readers or list(READERS)))


def _rows(readers: list[str]) -> Iterator[tuple[object, ...]]:
    Image.init()
    decode_text("Ветер".encode("cp1251"))  # Imports are no part of the cost.
    for number, (reader, shape, size, _) in enumerate(SHAPES):
        if reader in readers:
            (small_s, small_bytes), (cpu_s, peak_bytes) = (_cost(number, each) for each in (size // 10, size))
            yield reader, shape, f"{size:,}", cpu_s, cpu_s / small_s, round(peak_bytes / MIB), peak_bytes / small_bytes


def _cost(number: int, size: int) -> tuple[float, int]:
    """The input is made in another process than it is read in, so that no freed memory hides the reader's."""
    with tempfile.TemporaryDirectory() as folder:
        _forked(_write, number, size, Path(folder, "input"))
        return _forked(_read, SHAPES[number][0], Path(folder, "input"))


def _forked(function: Callable[..., R], *args: object) -> R:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(function, *args).result()


def _write(number: int, size: int, path: Path) -> None:
    content = SHAPES[number][3](size)
    files = {path / name: text for name, text in content.items()} if isinstance(content, dict) else {path: content}
    for file, data in files.items():
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(data.encode() if isinstance(data, str) else data)


def _read(reader: str, path: Path) -> tuple[float, int]:
    """A folder is read once, since what is learned of it is cached."""
    before, start, runs = _peak_bytes(), time.process_time(), 0
    while not runs or (path.is_file() and time.process_time() - start < LEAST_S):
        with suppress(SabiError):
            READERS[reader](path)
        runs += 1
    return (time.process_time() - start) / runs, max(_peak_bytes() - before, LEAST_BYTES)


def _peak_bytes() -> int:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024


if __name__ == "__main__":
    main()
