"""The stored melody against the pitch labels of MIR-1K (Hsu and Jang), on mixes of each clip's voice and backing.

python -m benchmarks.lead CLONES [--every 10]
"""

import argparse
import io
import wave
from pathlib import Path

import numpy as np

from benchmarks.sets.sound import rms
from benchmarks.sets.sources import MIR_1K, MIR_1K_PITCH, Clones
from benchmarks.tables import print_table
from engine.audio.decoding import Sound
from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import HOP_S, salience_of
from engine.core.kernels import Array

VOICE_DB = (5, 0, -5)  # Against the backing.
LABEL_S = 0.02


def errors(stereo: Array, labels: Array, voice_db: float) -> Array:
    """In semitones, as (sung frame, peak). The backing is the left channel."""
    backing, voice = (channel / rms(channel) for channel in stereo)
    salience = salience_of(Sound((0.05 * (backing + voice * 10 ** (voice_db / 20))).astype(np.float32)))
    truth = labels.take(np.rint((np.arange(len(salience.pitch)) + 0.25) * HOP_S / LABEL_S).astype(int) - 1, mode="clip")
    away: Array = (LOWEST_PITCH + salience.pitch / STEPS - truth[:, None])[truth > 0]
    return away


def main() -> None:
    """Print the share of sung frames whose pitch is within half a semitone."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clones", type=Path)
    parser.add_argument("--every", type=int, default=10, help="take only every so many of the 1,000 clips")
    arguments = parser.parse_args()
    clones, clips = Clones(arguments.clones), []
    labels = {Path(path).stem: blob for path, blob in clones.files(MIR_1K_PITCH, ".pv").items()}
    for path, blob in sorted(clones.files(MIR_1K, ".wav").items())[:: arguments.every]:
        with wave.open(io.BytesIO(clones.read(MIR_1K, blob))) as clip:
            stereo = np.frombuffer(clip.readframes(clip.getnframes()), "<i2").reshape(-1, 2).T.astype(np.float32)
        clips.append((stereo, np.array(clones.read(MIR_1K_PITCH, labels[Path(path).stem]).split(), float)))
    rows = []
    for voice_db in VOICE_DB:
        away = np.concatenate([errors(*clip, voice_db) for clip in clips])
        right, in_any_octave = np.abs(away) <= 0.5, np.abs((away + 6) % 12 - 6) <= 0.5
        rows.append((voice_db, right[:, 0].mean(), in_any_octave[:, 0].mean(), right.any(axis=1).mean()))
    print_table(("Voice (dB)", "Raw pitch", "Raw chroma", "Either peak"), rows)


if __name__ == "__main__":
    main()
