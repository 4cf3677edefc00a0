"""Sabi against its peers, on the same files in one run.

    python -m benchmarks.speed SETS [--olaf PATH] [--songs N]

audfprint2 and pychorus are used if they are installed. PATH is Olaf's core program, which reads raw audio; the
system's ffmpeg decodes for it, as in Olaf's own front end. That ffmpeg is also the yardstick for an absent peer.
Whole songs are asked of SETS/jukebox if the scorer has built its library.
"""

import argparse
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path

from benchmarks.measuring import MIB, Cost, in_new_process, measured, run, size_of
from benchmarks.tables import print_table, read_table
from engine import NoTuneError, Options

SABI = (sys.executable, "-c", "from bot.cli import main; main()")
CLIPS = 30  # Of each kind of query.
WHOLE_SONGS = 12
# What absent peers cost, in decodings of the same files by Debian's ffmpeg.
OLAF_INDEX, OLAF_QUERY, CPP_HUM = 1.95, 1.1, 0.72 / 0.13
HEADER = ("Job", "Against", "CPU", "Wall", "Peak memory", "Index size", "Sabi's CPU (s)", "Sabi's peak (MiB)")

Row = tuple[object, ...]


class Race:
    """One run's files and scratch folder."""

    def __init__(self, sets: Path, scratch: Path, olaf: Path | None, songs: int | None) -> None:
        self.sets, self.scratch, self.olaf = sets, scratch, olaf
        self.songs = sorted((sets / "recordings" / "library").iterdir())[:songs]
        self.library = scratch / "recordings"
        self.audfprint = shutil.which("audfprint", path=Path(sys.executable).parent)

    def adding(self) -> list[Row]:
        """All of Sabi's analyses against the peers' one. Sabi's time includes starting the command."""
        run(*SABI, "demo")  # Compiles the kernels, which happens once after an install.
        job, decoding = "add", self.decode(self.songs)
        sabi = run(*SABI, "add", "--library", self.library, *self.songs, cores=2)
        size = size_of(self.library) - size_of(self.library / "audio")
        rows = [ratios(job, "ffmpeg decoding", sabi, decoding)]
        if self.olaf:
            (self.scratch / ".olaf" / "db").mkdir(parents=True)
            olaf = self.run_olaf("store", self.songs)
            rows.append(ratios(job, "Olaf", sabi, olaf, size / size_of(self.scratch / ".olaf")))
        else:
            rows.append(ratios(job, "Olaf, by the yardstick", sabi, times(decoding, OLAF_INDEX)))
        if self.audfprint:
            table = self.scratch / "audfprint.pklz"
            peer = run(self.audfprint, "--dbase", table, "new", *self.songs)
            rows.append(ratios(job, "audfprint2", sabi, peer, size / table.stat().st_size))
        one_core = run(*SABI, "add", "--library", self.scratch / "one-core", *self.songs, cores=1)
        return [*rows, ratios("add on 2 cores", "add on 1 core", sabi, one_core)]

    def identifying(self) -> list[Row]:
        """Ten seconds that match, and thirty that match nothing: covers played backwards."""
        job, clips = "identify, 10 s", self.clips("recordings", "karaoke")
        sabi, decoding = in_new_process(ask, self.library, "identify", clips), self.decode(clips)
        rows = [ratios(job, "ffmpeg decoding", sabi, decoding)]
        if self.olaf:
            rows.append(ratios(job, "Olaf", sabi, self.run_olaf("query", clips)))
        else:
            rows.append(ratios(job, "Olaf, by the yardstick", sabi, times(decoding, OLAF_QUERY)))
        if self.audfprint:
            match = (self.audfprint, "--dbase", self.scratch / "audfprint.pklz", "match")
            first, peer = run(*match, clips[0]), run(*match, clips[0], *clips)  # Less its start, so it is warm too.
            rows.append(ratios(job, "audfprint2", sabi, peer + times(first, -1)))
        unknown = self._backwards(self.clips("recordings", "cover-30s"))
        sabi = in_new_process(ask, self.library, "identify", unknown)
        return [*rows, ratios("identify, 30 s of no song", "ffmpeg decoding", sabi, self.decode(unknown))]

    def whole_songs(self) -> list[Row]:
        """Whole songs that the library does not have, which every matcher of bands must try."""
        name = "jukebox" if (self.sets / "jukebox" / "built").exists() else "recordings"
        library = self.sets / name / "built" if name == "jukebox" else self.library
        songs = self.clips(name, "unknown-whole" if name == "jukebox" else "cover-whole")[:WHOLE_SONGS]
        if name != "jukebox":
            songs = self._backwards(songs)
        sabi = in_new_process(ask, library, "identify", songs)
        rows = [ratios(f"identify, a whole song that is not in `{name}`", "ffmpeg decoding", sabi, self.decode(songs))]
        if name == "jukebox":
            hums = self.clips(name, "hum-pop")
            sabi = in_new_process(ask, library, "hum", hums)
            rows.append(ratios("hum, `jukebox`", "ffmpeg decoding", sabi, self.decode(hums)))
        return rows

    def humming(self) -> list[Row]:
        """A hum against the scores, and singing against the recordings."""
        melodies = self.scratch / "melodies"
        run(*SABI, "add", "--library", melodies, self.sets / "melodies" / "library")
        job, hums, sung = "hum, 2,048 melodies", self.clips("melodies", "hum"), self.clips("recordings", "sung")
        sabi, decoding = in_new_process(ask, melodies, "hum", hums), self.decode(hums)
        recordings = in_new_process(ask, self.library, "hum", sung)
        return [
            ratios(job, "ffmpeg decoding", sabi, decoding),
            ratios(job, "the C++ system, by the yardstick", sabi, times(decoding, CPP_HUM)),
            ratios(f"hum, {len(self.songs)} recordings", "ffmpeg decoding", recordings, self.decode(sung)),
        ]

    def mapping(self) -> list[Row]:
        """The structure of the recorded songs, and of twenty minutes of one."""
        table = read_table(self.sets / "choruses" / "choruses.tsv")
        songs = sorted({self.sets / "choruses" / row["file"] for row in table if row["condition"] == "recorded"})
        sabi = in_new_process(ask, self.library, "structure", songs)
        rows = [ratios("structure", "ffmpeg decoding", sabi, self.decode(songs))]
        if importlib.util.find_spec("pychorus"):
            rows.append(ratios("structure", "pychorus", sabi, in_new_process(pychorus, songs)))
        long = self.scratch / "long.flac"
        run("ffmpeg", "-stream_loop", "20", "-i", songs[0], "-t", "1200", "-vn", "-compression_level", "0", long)
        sabi = in_new_process(ask, self.library, "structure", [long])
        return [*rows, ratios("structure, 20 minutes", "ffmpeg decoding", sabi, self.decode([long]))]

    def clips(self, name: str, condition: str) -> list[Path]:
        """Some queries of one condition, spread over its songs."""
        rows = [row for row in read_table(self.sets / name / "queries.tsv") if row["condition"] == condition]
        return [self.sets / name / row["file"] for row in rows[:: max(1, len(rows) // CLIPS)][:CLIPS]]

    def decode(self, files: Sequence[Path]) -> Cost:
        """The system's ffmpeg decoding each file to mono at 16 kHz."""
        return sum((self._decode_one(file, "-") for file in files), Cost())

    def run_olaf(self, verb: str, files: Sequence[Path]) -> Cost:
        """Olaf storing or looking up each file."""
        assert self.olaf
        raw, cost = self.scratch / "olaf.raw", Cost()
        for file in files:
            cost += self._decode_one(file, raw)
            cost += run(self.olaf, verb, raw, file, environment={"HOME": str(self.scratch)})
        return cost

    def _backwards(self, clips: Sequence[Path]) -> list[Path]:
        unknown = [self.scratch / f"backwards-{clip.name}" for clip in clips]
        for clip, backwards in zip(clips, unknown, strict=True):
            run("ffmpeg", "-i", clip, "-af", "areverse", "-c:a", "libopus", "-b:a", "32k", backwards)
        return unknown

    def _decode_one(self, file: Path, target: str | Path) -> Cost:
        return run("ffmpeg", "-nostdin", "-y", "-i", file, "-vn", "-ac", "1", "-ar", "16000", "-f", "f32le", target)


async def ask(folder: Path, method: str, files: Sequence[Path]) -> Cost:
    """A warm library answering each file in turn, without the words."""
    from engine import Library

    async with await Library.open(folder, Options(lyrics_model=None)) as library:
        await library.warm()
        with measured() as cost:
            for file in files:
                with suppress(NoTuneError):
                    await getattr(library, method)(file)
    return cost


async def pychorus(files: Sequence[Path]) -> Cost:
    """The chorus of each file by pychorus at its defaults, after one call to warm it."""
    from pychorus import find_and_output_chorus

    with Path(os.devnull).open("w") as quiet, redirect_stdout(quiet):
        find_and_output_chorus(str(files[0]), None)
        with measured() as cost:
            for file in files:
                find_and_output_chorus(str(file), None)
    return cost


def times(cost: Cost, factor: float) -> Cost:
    """A multiple of a cost's times."""
    return Cost(cost.cpu_s * factor, cost.wall_s * factor)


def ratios(job: str, against: str, sabi: Cost, peer: Cost, size: float | str = "") -> Row:
    """A row of Sabi's costs divided by a peer's."""
    memory = sabi.peak_bytes / peer.peak_bytes if peer.peak_bytes else ""
    shares = (sabi.cpu_s / peer.cpu_s, sabi.wall_s / peer.wall_s, memory, size)
    return (job, against, *shares, sabi.cpu_s, sabi.peak_bytes / MIB)


def main() -> None:
    """Run every race and print one table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("--olaf", type=Path)
    parser.add_argument("--songs", type=int, help="add only so many of the recordings")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="sabi-speed-") as scratch:
        race = Race(arguments.sets, Path(scratch), arguments.olaf, arguments.songs)
        jobs = (race.adding, race.identifying, race.whole_songs, race.humming, race.mapping)
        print_table(HEADER, (row for job in jobs for row in job()))


if __name__ == "__main__":
    main()
