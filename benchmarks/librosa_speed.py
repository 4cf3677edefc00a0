"""Where Sabi has its own code for a job that librosa does: librosa's CPU time over Sabi's, on one song, warm.

python -m benchmarks.librosa_speed SONG
"""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path

import librosa

from benchmarks.measuring import run
from benchmarks.tables import print_table
from engine.audio.beats import beats_of, onsets_of, tempo_of
from engine.audio.decoding import RATE, decode
from engine.audio.melody.separation import wavering_part
from engine.audio.spectrum import spectrum_of
from engine.matchers.harmony.chroma import partials_of, tuning_of


def cpu_s(job: Callable[[], object]) -> float:
    """Of its second run."""
    job()
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    """Print the ratios."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("song", type=Path)
    y = decode(parser.parse_args().song).samples
    spectrum = spectrum_of(y)
    jobs = {
        "Spectrum": (lambda: spectrum_of(y), lambda: abs(librosa.stft(y, n_fft=4096, hop_length=1600))),
        "Tuning": (
            lambda: tuning_of(partials_of(spectrum)),
            lambda: librosa.estimate_tuning(S=spectrum.magnitude.T, sr=RATE),
        ),
        "Beats": (
            lambda: beats_of(onsets := onsets_of(y), tempo_of(onsets)[0]),
            lambda: librosa.beat.beat_track(y=y, sr=RATE, hop_length=256),
        ),
        "Separation": (
            lambda: wavering_part(y),
            lambda: librosa.effects.percussive(y, n_fft=4096, hop_length=2048, kernel_size=(5, 7)),
        ),
    }
    rows = [(job, cpu_s(theirs) / cpu_s(ours)) for job, (ours, theirs) in jobs.items()]
    imports = (run(sys.executable, "-c", line).cpu_s for line in ("from librosa import beat", "import engine.library"))
    print_table(
        ("Job", "librosa / Sabi"), [*rows, ("Import, against the whole engine's", next(imports) / next(imports))]
    )


if __name__ == "__main__":
    main()
