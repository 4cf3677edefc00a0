"""Build the evaluation sets, fetching the public repositories that are not in CLONES yet.

Needs git and an ffmpeg with rubberband. `choruses` also needs fluidsynth and the FluidR3 sound font.
"""

import argparse
import subprocess
from pathlib import Path

from benchmarks.sets import choruses, melodies, recordings
from benchmarks.sets.sound import missing_tools
from benchmarks.sets.sources import Clones
from benchmarks.sets.workshop import Workshop

BUILDERS = {"recordings": recordings.build, "melodies": melodies.build, "choruses": choruses.build}


def main() -> None:
    """Build the sets that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--clones", type=Path, required=True, help="folder for the source repositories")
    parser.add_argument("--out", type=Path, required=True, help="folder for the sets")
    parser.add_argument("--half", type=int, choices=(0, 1), default=0, help="which half of the songs and singers")
    parser.add_argument("sets", nargs="*", default=list(BUILDERS), help=f"any of {', '.join(BUILDERS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(BUILDERS):
        parser.error(f"there is no set named {', '.join(sorted(unknown))}")
    if missing := missing_tools(rendering="choruses" in arguments.sets):
        raise SystemExit(
            f"Missing {', '.join(missing)}. On Debian: apt install git ffmpeg fluidsynth fluid-soundfont-gm"
        )
    for name in arguments.sets:
        try:
            with Workshop(Clones(arguments.clones), arguments.out / name, arguments.half) as shop:
                BUILDERS[name](shop)
        except subprocess.CalledProcessError as error:
            raise SystemExit(f"The set {name} was not built. {error}") from None
        print("built", arguments.out / name, flush=True)


if __name__ == "__main__":
    main()
