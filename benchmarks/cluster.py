"""What Dask workers take off the process that searches a large library for covers.

    python -m benchmarks.cluster [--songs 100000] [--workers 2] [--queries 5]

It starts a scheduler and single-threaded workers on loopback, and times the shortlist of a 30 s clip with and without
them, in turns. The index is of synthetic songs. As after an inverted file's vote, as much is scanned as 15,000 songs in
every key, from all over it; the vote itself always runs in the searching process, and is left out.
"""

import argparse
import functools
import itertools
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

import numpy as np
from distributed import Client

from benchmarks.padding.harmony import rearranged
from benchmarks.tables import print_table
from engine import compose
from engine.audio.spectrum import spectrum_of
from engine.compute.spreading import Spread
from engine.core.evidence import Budget, Segment
from engine.matchers import harmony
from engine.matchers.harmony.shortlist import shortlist
from engine.matchers.neighbours import SCANNED

DISTINCT = 500  # Songs. The index repeats them, which costs a scan no less.


@contextmanager
def local_cluster(workers: int) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The address of a scheduler on loopback, and its workers' processes, once they have all joined."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())

        def start(program: str, *options: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options, "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        options = address, "--nthreads", "1", "--no-nanny", "--local-directory", folder
        processes = [start("worker", *options) for _ in range(workers)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, processes


def padded(song: harmony.Harmony, songs: int) -> Segment[harmony.Index]:
    """A segment of about so many songs, of which those that a vote might choose are live."""
    some, times = harmony.build_index([*itertools.islice(rearranged([song], 0), DISTINCT)]), -(-songs // DISTINCT)
    starts = np.append(0, np.cumsum(np.tile(np.diff(some.starts), times)))
    sketches, profiles = (np.tile(each, (times, 1)) for each in (some.sketches, some.key_profiles))
    entries = np.arange(times * DISTINCT)
    live = np.random.default_rng(0).permutation(entries) < SCANNED
    return Segment(harmony.Index(sketches, starts, profiles, np.tile(some.chances, times)), entries, live)


def main() -> None:
    """Print the median cost of a shortlist, each way."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"songs": 100_000, "workers": 2, "queries": 5}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    song = harmony.harmony_of(spectrum_of(compose(0, "verse chorus verse chorus bridge").render()))
    here = padded(song, arguments.songs)

    def cost(segment: Segment[harmony.Index], first: int) -> tuple[float, float, list[int]]:
        query = harmony.query_from(replace(song, packed=np.roll(song.packed, -first, axis=0)[:100]))
        cpu_s, wall_s = time.process_time(), time.perf_counter()
        found = shortlist(query, [segment], 1000, Budget())
        return time.process_time() - cpu_s, time.perf_counter() - wall_s, list(found)

    with local_cluster(arguments.workers) as (address, _), closing(Spread(address)) as spread:
        there = replace(here, elsewhere=functools.partial(spread.scan, "padded", here.index))
        handing_over = cost(there, 0)
        for first in range(1, 3):  # The workers take their parts in, and load the kernel.
            cost(there, first)
        turns = [(cost(here, first), cost(there, first)) for first in range(3, 3 + arguments.queries)]
    if any(alone[2] != shared[2] for alone, shared in turns):
        raise SystemExit("The workers gave another shortlist.")
    alone, shared = (np.median([one[:2] for one in each], axis=0) for each in zip(*turns, strict=True))
    rows = {"Alone": alone, f"With {arguments.workers} workers": shared, "Ratio": shared / alone}
    rows["The first search, which hands the index over"] = np.array(handing_over[:2])
    print_table(["Shortlist", "Own CPU (s)", "Clock (s)"], [[name, *each.tolist()] for name, each in rows.items()])


if __name__ == "__main__":
    main()
