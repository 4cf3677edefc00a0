"""The sung words: speed against faster-whisper, the model sizes, words alone on the sets, and search at scale.

    python -m benchmarks.words SETS [speed] [models] [alone] [search] [--peer-python PYTHON] [--cache FILE]

`speed` needs the Python of an environment that has faster-whisper. `models` and `alone` first transcribe the
`recordings` set with the base model, which takes about 35 minutes of one core, and keep the result in the cache.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.measuring import MIB, run
from benchmarks.tables import print_table, read_table
from engine.audio.decoding import decode, without_silence
from engine.core.evidence import Budget, Evidence, Segment
from engine.formats.lines import Line
from engine.matchers import lyrics
from engine.matchers.lyrics.feature import packed
from engine.matchers.lyrics.readings import sounds_of
from engine.matchers.lyrics.stoplist import COMMON_WORDS, COMMONEST_WORDS

CONDITIONS = ("cover-whole", "cover-30s", "sung", "hum-simulated", "unknown", "unknown-sung")
SPEED_SONGS = ("jonathan-coulton-better.mp3", "mir1k-amy_1.flac")
SAMPLE = 10  # Clips of each condition that every size of model hears.
SIZES = (1000, 107_849)
SEGMENT_SONGS = 30_000
QUERIES = 30
SURE = 0.99

OURS = """
import pathlib, sys
from engine.matchers import lyrics
from engine.audio.decoding import decode
model = lyrics.Transcriber.load("base")
for file in sys.argv[1:]:
    samples, pieces = decode(pathlib.Path(file)).samples, []
    for number in range(model.piece_count(samples)):
        pieces.append(model.transcribe(samples, number, prior=lyrics.prior_after(pieces)))
"""
PEER = """
import json, sys, faster_whisper
model = faster_whisper.WhisperModel(sys.argv[1], device="cpu", compute_type="int8", cpu_threads=1)
for file in sys.argv[3:]:
    list(model.transcribe(file, **json.loads(sys.argv[2]))[0])
"""
PEER_SETTINGS: dict[str, dict[str, object]] = {
    "defaults": {},
    "greedy, no retries, no context": {"beam_size": 1, "temperature": 0, "condition_on_previous_text": False},
}


@dataclass
class Songs:
    """Words in memory, indexed and searched as the library does it."""

    features: Sequence[lyrics.Words]

    def __post_init__(self) -> None:
        self.segments = []
        for first in range(0, len(self.features), SEGMENT_SONGS):
            index = lyrics.build_index(self.features[first : first + SEGMENT_SONGS])
            rows = len(index.languages)
            self.segments.append(Segment(index, first + np.arange(rows), np.ones(rows, bool)))

    def search(self, lines: Sequence[Line], *, typed: bool = False) -> list[Evidence]:
        """The evidence for a query."""
        return lyrics.search(lines, self.segments, load=self._load, budget=Budget(), typed=typed)

    def _load(self, entries: Sequence[int]) -> dict[int, lyrics.Words]:
        return {entry: self.features[entry] for entry in entries}


class Recordings:
    """The `recordings` set, with the base model's transcripts."""

    def __init__(self, folder: Path, cache: Path) -> None:
        self.folder, self._cache = folder, cache
        self._stored = json.loads(cache.read_bytes()) if cache.exists() else {}
        self._model = lyrics.Transcriber.load("base")
        self.queries = read_table(folder / "queries.tsv")
        heard = {path.name: self.pieces(f"library/{path.name}") for path in sorted((folder / "library").iterdir())}
        words = {name: lyrics.words_of(lines_of(pieces), lyrics.language_of(pieces)) for name, pieces in heard.items()}
        self.size, self.names = len(words), [name for name, each in words.items() if each]
        self.songs = Songs([each for each in words.values() if each])
        self.prior = lyrics.language_prior(self.songs.segments)

    def pieces(self, file: str, prior: Mapping[str, float] | None = None) -> list[lyrics.Piece]:
        """A file's transcript, from the cache if it is there."""
        if file not in self._stored:
            self._stored[file] = [asdict(piece) for piece in _transcribe(self._model, self.folder / file, prior)]
            self._cache.write_text(json.dumps(self._stored))
        return [
            lyrics.Piece(tuple(Line(**line) for line in piece["lines"]), piece["language"], piece["heard"])
            for piece in self._stored[file]
        ]

    def outcome(self, pieces: Sequence[lyrics.Piece], song: str) -> tuple[bool, bool, bool, bool]:
        """Whether the song is first, in the first ten, and a match; and whether another song is a match."""
        found = self.songs.search(lines_of(pieces))
        names = [self.names[evidence.entry] for evidence in found]
        odds = [math.exp(min(evidence.llr, 500)) for evidence in found]
        sure = bool(found) and odds[0] / (self.size + sum(odds)) >= SURE
        first = names[:1] == [song]
        return first, song in names[:10], sure and first, sure and not first


def speed(folder: Path, peer_python: Path) -> None:
    """Whole processes on one core, with the same converted weights, from the audio files to the text."""
    from huggingface_hub import hf_hub_download

    from engine.audio.whisper.models import prepare

    files = [folder / "library" / name for name in SPEED_SONGS]
    seconds = sum(decode(file).duration_s for file in files)
    with tempfile.TemporaryDirectory() as model:
        for path in prepare("base").iterdir():
            Path(model, path.name).symlink_to(path)
        hf_hub_download("openai/whisper-base", "tokenizer.json", local_dir=model)
        costs = {"Sabi": run(sys.executable, "-c", OURS, *files)}
        for name, settings in PEER_SETTINGS.items():
            costs[f"faster-whisper, {name}"] = run(peer_python, "-c", PEER, model, json.dumps(settings), *files)
    print_table(
        (f"{seconds:.0f} s of songs", "CPU s", "Times real time", "CPU against Sabi", "Peak MiB"),
        [
            (name, cost.cpu_s, seconds / cost.cpu_s, cost.cpu_s / costs["Sabi"].cpu_s, cost.peak_bytes / MIB)
            for name, cost in costs.items()
        ],
    )


def models(recordings: Recordings) -> None:
    """Each size hears the same clips, which are searched in the base model's transcripts of the library."""

    def row(size: str) -> Iterator[object]:
        model = lyrics.Transcriber.load(size)
        yield size
        for condition in ("cover-30s", "sung"):
            queries = [query for query in recordings.queries if query["condition"] == condition]
            queries = queries[:: len(queries) // SAMPLE][:SAMPLE]
            start = time.process_time()
            heard = [_transcribe(model, recordings.folder / query["file"], recordings.prior) for query in queries]
            yield (time.process_time() - start) / len(queries)
            outcomes = [recordings.outcome(pieces, query["song"]) for pieces, query in zip(heard, queries, strict=True)]
            first, _, sure, _ = map(sum, zip(*outcomes, strict=True))
            yield f"{first} / {sure}"

    header = ("Model", "cover-30s: CPU s", f"First / match, of {SAMPLE}", "sung: CPU s", f"First / match, of {SAMPLE}")
    print_table(header, (list(row(size)) for size in ("tiny", "base", "small")))


def alone(recordings: Recordings) -> None:
    """What the words achieve with no other matcher."""
    outcomes = defaultdict(list)
    for query in recordings.queries:
        if query["condition"] in CONDITIONS:
            pieces = recordings.pieces(query["file"], recordings.prior)
            outcomes[query["condition"]].append(recordings.outcome(pieces, query["song"]))
    print_table(
        ("Condition", "n", "Top-1", "Top-10", "Right match", "Wrong match"),
        [
            (name, len(outcomes[name]), *(f"{mean(column):.0%}" for column in zip(*outcomes[name], strict=True)))
            for name in CONDITIONS
        ],
    )


def search() -> None:
    """Time for misheard excerpts of made-up songs, whose words are as unevenly common as real ones (Zipf's law)."""
    random = np.random.default_rng(0)
    syllables = [
        start + vowel + end for start in "bdfghklmnprstvw" for vowel in "aeiou" for end in ("", "n", "r", "st", "l")
    ]
    rare = ["".join(random.choice(syllables, random.integers(1, 4))) for _ in range(30_000)]
    common = [word for word in (COMMONEST_WORDS[""] + COMMON_WORDS[""]).split() if word.isascii()]
    vocabulary = np.array([*common, *rare], object)
    sounds = np.array(["".join(sounds_of(word, japanese=False)) for word in vocabulary], object)
    shares = np.cumsum(1 / np.arange(3, len(vocabulary) + 3))

    def words(*shape: int) -> np.ndarray:
        return np.asarray(np.searchsorted(shares, random.random(shape) * shares[-1]))

    texts = words(max(SIZES), 24, 7).astype(np.uint16)
    features = [packed([(Line("-"), line) for line in sounds[text].tolist()], "en") for text in texts]
    rows = []
    libraries = [Songs(features[:size]) for size in SIZES]
    for name, count in (("A typed line", 1), ("A clip of 5 lines", 5), ("A whole song", 24)):
        misheard = np.where(
            random.random((QUERIES, count, 7)) < 0.25, words(QUERIES, count, 7), texts[:QUERIES, :count]
        )
        queries = [[Line(" ".join(line)) for line in vocabulary[query]] for query in misheard]
        (small_ms, small), (large_ms, large) = (_searched(songs, queries, typed=count == 1) for songs in libraries)
        rows.append((name, small_ms, large_ms, large_ms / small_ms, f"{small:.0%}", f"{large:.0%}"))
    sizes = [f"{size:,}" for size in SIZES]
    print_table(
        ("Query", *(f"ms at {size}" for size in sizes), "Growth", *(f"Top-1 at {size}" for size in sizes)), rows
    )


def _searched(songs: Songs, queries: Sequence[Sequence[Line]], *, typed: bool) -> tuple[float, float]:
    """The median time in ms, and how often query `i` found song `i`."""
    times, right = [], []
    for entry, lines in enumerate(queries):
        start = time.process_time()
        found = songs.search(lines, typed=typed)
        times.append(1000 * (time.process_time() - start))
        right.append(bool(found) and found[0].entry == entry)
    return median(times), mean(right)


def _transcribe(model: lyrics.Transcriber, path: Path, prior: Mapping[str, float] | None) -> list[lyrics.Piece]:
    """A clip has a prior, and loses its silent ends; a song has neither."""
    samples = (without_silence(decode(path)) if prior else decode(path)).samples
    pieces: list[lyrics.Piece] = []
    for number in range(model.piece_count(samples)):
        pieces.append(model.transcribe(samples, number, prior=lyrics.prior_after(pieces, prior)))
    return pieces


def lines_of(pieces: Sequence[lyrics.Piece]) -> list[Line]:
    """The lines of a whole transcript."""
    return [line for piece in pieces for line in piece.lines]


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("parts", nargs="*", default=["speed", "models", "alone", "search"])
    parser.add_argument("--peer-python", type=Path, default=Path(sys.executable))
    parser.add_argument("--cache", type=Path, help="default: SETS/recordings/transcripts.json")
    arguments = parser.parse_args()
    folder = arguments.sets / "recordings"
    if unknown := set(arguments.parts) - set(parser.get_default("parts")):
        parser.error(f"there is no part called {unknown.pop()}")
    if "speed" in arguments.parts:
        speed(folder, arguments.peer_python)
    for part in (models, alone):
        if part.__name__ in arguments.parts:
            part(Recordings(folder, arguments.cache or folder / "transcripts.json"))
    if "search" in arguments.parts:
        search()


if __name__ == "__main__":
    main()
