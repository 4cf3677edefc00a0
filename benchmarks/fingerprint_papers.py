"""Takada and Kida's experiments of 2013 and 2014, with Sabi's own code under their settings.

    python -m benchmarks.fingerprint_papers SETS [--plot docs/methods/fingerprint-bands.png]
    python -m benchmarks.fingerprint_papers SETS --songs 107849 [--random]

The first prints every method's accuracy on the `recordings` set. The second pads the library with synthetic songs, and
prints the accuracy and the search time of the 2014 method.
"""

import argparse
import io
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.padding.fingerprint import random_padding, spliced
from benchmarks.tables import print_table, read_table
from engine.audio.decoding import RATE, Sound, decode
from engine.audio.spectrum import Spectrum, spectrum_of
from engine.compute.instructions import popcount
from engine.core.evidence import Budget, Evidence, Segment
from engine.core.kernels import Array, Floats, Ints, kernel
from engine.matchers.fingerprint import (
    Fingerprint,
    Index,
    build_index,
    fingerprint_of,
    query_of,
    search,
    search_altered,
)
from engine.matchers.fingerprint.bands import SABI, Settings, hertz
from engine.matchers.fingerprint.bits import LANE_BITS, LANES, Words, bits_of
from engine.matchers.fingerprint.lookup import frames_in, grow

CONDITIONS = ("exact-5s", "off-vocal", "karaoke", "revoiced", "phone", "karaoke-rekeyed", "sped")
PLOTTED = ("off-vocal", "karaoke", "phone")
PLOT_COLOURS = 64

# Top-1 in per cent, accepted matches only, measured separately on the same set at the programs' defaults.
PEERS = {"audfprint2": (99, 85, 73, 35, 86, 0, 0), "Olaf": (96, 77, 62, 27, 20, 0, 0)}

PUBLISHED = Settings(window_s=0.1, hop_s=0.1, lag=1, triangular=False, logarithmic=False)
HK = replace(PUBLISHED, lowest_note=62, bits=32)  # Bands 42 to 73.
TK = replace(PUBLISHED, lowest_note=27, bits=32)  # Bands 7 to 38.
ALL_BANDS = replace(PUBLISHED, lowest_note=21, bits=87)
OF_2014 = replace(PUBLISHED, lowest_note=28, bits=24)
TOP_HZ = hertz(115)  # Above every band here.

SSF_FRAMES = 3  # m
SAMPLES = 2000  # S
DELTA = 15  # Δ
LONGEST_BYTES = 32  # The paper sets no limit. Only silence goes on this long.
SEGMENT_SONGS = 27_000

Method = Callable[[Floats], Array]
"""Gives every song of the library its points for a clip."""


@dataclass(frozen=True)
class Clip:
    """A query, and the number of its song."""

    condition: str
    song: int
    samples: Floats


class Recordings:
    """The `recordings` set, decoded once: about 2 GB."""

    def __init__(self, folder: Path) -> None:
        paths = sorted((folder / "library").iterdir())
        names = [path.name for path in paths]
        self.songs = [decode(path).samples for path in paths]
        self.clips = [
            Clip(row["condition"], names.index(row["song"]), decode(folder / row["file"]).samples)
            for row in read_table(folder / "queries.tsv")
            if row["condition"] in CONDITIONS
        ]

    def fingerprints(self, *alike: Settings) -> list[list[Fingerprint]]:
        """The songs' fingerprints under each of some settings that share a window and a hop."""
        spectra = (_spectrum(samples, alike[0]) for samples in self.songs)
        by_song = [[fingerprint_of(spectrum, settings) for settings in alike] for spectrum in spectra]
        return [list(features) for features in zip(*by_song, strict=True)]

    @cached_property
    def segment(self) -> Segment[Index]:
        """The songs as Sabi indexes them."""
        return Segment(
            build_index(self.fingerprints(SABI)[0]), np.arange(len(self.songs)), np.ones(len(self.songs), bool)
        )

    def evidence(self, samples: Floats) -> list[Evidence]:
        """Sabi's fingerprint search, plain and then, unless that is sure, altered."""
        query = query_of(Sound(samples))
        found = search(query, [self.segment], budget=Budget())
        if not found or found[0].llr < math.log(99 * len(self.songs)):
            found += search_altered(query, [self.segment], budget=Budget())
        return found


def nearest_ssf_votes(features: Sequence[Fingerprint], settings: Settings) -> Method:
    """2013: each run of three frames votes once for every song that holds a run nearest to it."""
    words = np.concatenate([feature.words for feature in features])
    starts = np.cumsum([0, *(len(feature.words) for feature in features)])

    def points(samples: Floats) -> Array:
        distances = _nearest(_fingerprint(samples, settings).words, words, starts)
        return np.asarray((distances == distances.min(axis=0)).sum(axis=1))

    return points


class SuffixVotes:
    """2014: S bytes of the clip each grow until at most Δ suffixes remain, and every one of those is a vote."""

    def __init__(self, features: Iterable[Fingerprint], settings: Settings, segment_songs: int = SEGMENT_SONGS) -> None:
        self.settings, self.lanes, self.indexes = settings, settings.bits // LANE_BITS, list[Index]()
        self.times_s: list[float] = []
        remaining = iter(features)
        while part := list(islice(remaining, segment_songs)):
            self.indexes.append(build_index(part, lanes=self.lanes, stride=1))

    def __call__(self, samples: Floats) -> Array:
        """The votes. As in the paper, the time that is noted leaves out making the clip's fingerprint."""
        words = _fingerprint(samples, self.settings).words
        began = time.process_time()
        frames, lanes = np.divmod(np.random.default_rng(0).permutation(len(words) * self.lanes)[:SAMPLES], self.lanes)
        text = np.pad(words, (0, LONGEST_BYTES)).view(np.uint8).reshape(-1, LANES)
        patterns = text[frames[:, None] + np.arange(LONGEST_BYTES), lanes[:, None]]
        ranges = grow(self.indexes, lanes, patterns, shortest=1, delta=DELTA)
        ranges[:, np.ptp(ranges, axis=2).sum(axis=0) > DELTA] = 0
        votes = [
            np.bincount(index.rows_at(frames_in(index, lanes, found)), minlength=len(index.starts) - 1)
            for index, found in zip(self.indexes, ranges, strict=True)
        ]
        self.times_s.append(time.process_time() - began)
        return np.concatenate(votes)


def accuracy(method: Method, clips: Sequence[Clip]) -> list[str]:
    """Top-1 and top-10 for each condition. A tie counts against the true song."""
    ranks: dict[str, list[int]] = {condition: [] for condition in CONDITIONS}
    for clip in clips:
        points = method(clip.samples)
        ranks[clip.condition].append(int(np.sum(points >= points[clip.song])))
    return [" / ".join(f"{100 * np.mean(np.array(each) <= top):.0f}" for top in (1, 10)) for each in ranks.values()]


def compare(recordings: Recordings) -> Iterable[list[object]]:
    """A row for each method."""
    for frames, window_s, hop_s in (("overlapping", 0.96, 0.03), ("separate", 0.1, 0.1)):
        both = [replace(settings, window_s=window_s, hop_s=hop_s) for settings in (HK, TK)]
        for name, settings, features in zip(("HK", "TK"), both, recordings.fingerprints(*both), strict=True):
            yield [f"2013 {name}, {frames} frames", *accuracy(nearest_ssf_votes(features, settings), recordings.clips)]
    for name, settings in (("2014", OF_2014), ("2014, 0.4 s window", replace(OF_2014, window_s=0.4))):
        yield [name, *accuracy(SuffixVotes(recordings.fingerprints(settings)[0], settings), recordings.clips)]

    def llrs(samples: Floats) -> Array:
        points = np.full(len(recordings.songs), -np.inf)
        for evidence in recordings.evidence(samples):
            points[evidence.entry] = max(points[evidence.entry], evidence.llr)
        return points

    yield ["Sabi's fingerprints", *accuracy(llrs, recordings.clips)]
    yield from ([name, *figures] for name, figures in PEERS.items())


def padded(recordings: Recordings, songs: int, *, random: bool) -> list[object]:
    """The row of the 2014 method in a library of so many songs."""
    padding = random_padding(0, OF_2014) if random else spliced(recordings.songs, 0, OF_2014)
    method = SuffixVotes(islice(chain(*recordings.fingerprints(OF_2014), padding), songs), OF_2014)
    figures = accuracy(method, recordings.clips)
    return [f"{songs:,}", "random" if random else "spliced", *figures, 1000 * float(np.median(method.times_s))]


def error_rates(recordings: Recordings, settings: Settings) -> dict[str, Array]:
    """Each condition's bit error rate in each band, with clip and song cut at the instants that Sabi lines up."""
    rates: dict[str, list[Array]] = {condition: [] for condition in PLOTTED}
    for clip in (clip for clip in recordings.clips if clip.condition in PLOTTED):
        found = next((each for each in recordings.evidence(clip.samples) if each.entry == clip.song), None)
        if found:
            heard = clip.samples[round(found.clip_start_s * RATE) :]
            played = recordings.songs[clip.song][round(found.offset_s * RATE) :][: len(heard)]
            ours, theirs = (bits_of(_spectrum(each, settings), settings) for each in (heard[: len(played)], played))
            rates[clip.condition].append(np.mean(ours != theirs, axis=0))
    return {condition: np.mean(each, axis=0) for condition, each in rates.items()}


def plot(recordings: Recordings, target: Path) -> None:
    """Draw the error rates of the papers' bits and of Sabi's, side by side."""
    from matplotlib.figure import Figure

    figure = Figure((9, 3.2), dpi=90, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    panels = (
        (left, "The papers' bits", ALL_BANDS, {"TK": TK, "HK": HK}),
        (right, "Sabi's bits", replace(SABI, lowest_note=ALL_BANDS.lowest_note, bits=ALL_BANDS.bits), {"Sabi": SABI}),
    )
    for axes, title, settings, ranges in panels:
        for condition, rates in error_rates(recordings, settings).items():
            alive = np.where(rates > 0, 100 * rates, np.nan)  # Two bands inside one bin give a bit that never changes.
            axes.plot(np.arange(len(rates)) + 1, alive, label=condition)
        for name, used in ranges.items():
            first = used.lowest_note - settings.lowest_note + 0.5
            axes.axvspan(first, first + used.bits, color="0.9")
            axes.text(first + used.bits / 2, 1.5, name, ha="center")
        axes.set(title=title, xlabel="Band (1 is 27.5 Hz, 49 is 440 Hz)", xlim=(1, 87), ylim=(0, 55))
    left.set_ylabel("Bit error rate (%)")
    right.legend(loc="upper right", frameon=False)
    drawn = io.BytesIO()
    figure.savefig(drawn)
    Image.open(drawn).convert("RGB").quantize(PLOT_COLOURS, Image.Quantize.FASTOCTREE).save(target, optimize=True)


def _spectrum(samples: Floats, settings: Settings) -> Spectrum:
    return spectrum_of(samples, window_s=settings.window_s, hop_s=settings.hop_s, top_hz=TOP_HZ)


def _fingerprint(samples: Floats, settings: Settings) -> Fingerprint:
    return fingerprint_of(_spectrum(samples, settings), settings)


@kernel
def _nearest(clip: Words, words: Words, starts: Ints) -> Ints:
    """As (song, run of the clip): the least Hamming distance to a run of the song. Words have 32 bits."""
    distances = np.empty((len(starts) - 1, len(clip) - SSF_FRAMES + 1), np.int64)
    for song in range(len(distances)):
        own = words[starts[song] : starts[song + 1]]
        pairs, third = own[:-2] << np.uint64(32) | own[1:-1], own[2:]
        for run in range(distances.shape[1]):
            pair, last, least = clip[run] << np.uint64(32) | clip[run + 1], clip[run + 2], 32 * SSF_FRAMES
            for place in range(len(pairs)):
                least = min(least, popcount(pairs[place] ^ pair) + popcount(third[place] ^ last))
            distances[song, run] = least
    return distances


def main() -> None:
    """Run what the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path, help="the folder that benchmarks.sets wrote")
    parser.add_argument("--plot", type=Path, help="also draw the bit error rates of the 87 bands into this PNG")
    parser.add_argument("--songs", type=int, nargs="+", help="library sizes for the 2014 method")
    parser.add_argument("--random", action="store_true", help="pad with random bits, as the paper did")
    arguments = parser.parse_args()
    recordings = Recordings(arguments.sets / "recordings")
    if arguments.songs:
        sizes = [max(songs, len(recordings.songs)) for songs in arguments.songs]
        rows = (padded(recordings, songs, random=arguments.random) for songs in sizes)
        print_table(["Songs", "Padding", *CONDITIONS, "Search (ms)"], rows)
    else:
        print_table(["Top-1 / top-10 (%)", *CONDITIONS], compare(recordings))
    if arguments.plot:
        plot(recordings, arguments.plot)


if __name__ == "__main__":
    main()
