"""Writes synthetic examples, with FluidSynth and the FluidR3 sound font (Frank Wen, MIT licence).

python -m training.examples FOLDER [--first 0] [--batches 10]
"""

import argparse
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import mido
import numpy as np
from scipy.signal import resample_poly

from engine.audio.decoding import RATE
from engine.audio.melody.salience import HOP_S
from engine.audio.melody.separation import wavering_part
from engine.audio.melody.views import views_of
from engine.core.kernels import Array
from training.composing import PIECE_S, Part, compose
from training.mixing import mix, rooms
from training.singing import CONTROL_RATE

SOUND_FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
PIECES, RECORDS = 40, 5  # In a batch, and of each piece.
SLOT_S = PIECE_S + 1
TICKS = 960  # In a second, at MIDI's default tempo and resolution.


def render(pieces: list[list[Part]]) -> Array:
    """As (piece, mid or side, sample), at half of `RATE`."""
    events = []
    for number, parts in enumerate(pieces):
        start = number * SLOT_S
        for place, part in enumerate(parts):
            channel = {"channel": 9 if part.drums else place}
            events.append((start, mido.Message("program_change", program=part.program, **channel)))
            for at, control, value in ((0, 7, part.volume), (0, 10, part.pan), (PIECE_S + 0.5, 120, 0)):
                events.append((start + at, mido.Message("control_change", control=control, value=value, **channel)))
            for note in part.notes:
                for at, velocity in ((note.start + 0.003, note.loudness), (min(note.end, PIECE_S + 0.4), 0)):
                    events.append((start + at, mido.Message("note_on", note=note.pitch, velocity=velocity, **channel)))
    events.append((len(pieces) * SLOT_S, mido.Message("note_off")))
    events.sort(key=lambda event: event[0])
    waits = np.diff([round(time * TICKS) for time, _ in events], prepend=0).tolist()
    for (_, message), wait in zip(events, waits, strict=True):
        message.time = wait
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "score.mid"), Path(folder, "sound.raw")
        mido.MidiFile(tracks=[mido.MidiTrack(message for _, message in events)]).save(score)
        options = ["-qni", "-R0", "-C0", f"-r{RATE}", "-Traw", "-Ofloat", "-F", sound, SOUND_FONT, score]
        subprocess.run(["fluidsynth", *options], check=True)
        slots = np.fromfile(sound, np.float32, len(pieces) * round(SLOT_S * RATE) * 2).reshape(len(pieces), -1, 2)
    left, right = slots[:, : round(PIECE_S * RATE)].transpose(2, 0, 1)
    return resample_poly(np.stack([left + right, left - right], axis=1), 1, 2, axis=2)


def write_batch(path: Path, seed: int) -> None:
    """The views of some records end to end, with each frame's pitch and whether a note starts there."""
    rng = np.random.default_rng(seed)
    pieces, spaces = [compose(rng) for _ in range(PIECES)], rooms(rng, 16)
    stems = render([parts for piece in pieces for parts in (piece.band, piece.tunes[:1], piece.tunes[1:])])
    columns = defaultdict(list)
    for piece, (band, *played) in zip(pieces, stems.reshape(PIECES, 3, 2, -1), strict=True):
        for _ in range(RECORDS):
            record = mix(rng, piece, band, [one[0] for one in played], spaces)
            views = views_of(record.samples, record.side, wavering_part(record.samples))
            frames = np.arange(views.sums.shape[1])
            columns["spectra"].append(views.spectra)
            columns["sums"].append(views.sums)
            columns["pitch"].append(record.pitch[((frames + 0.25) * HOP_S * CONTROL_RATE).astype(int)])
            away = np.abs(frames[:, None] + 0.25 - record.onsets / HOP_S)
            columns["onset"].append(np.maximum(1 - away, 0).sum(axis=1))
    np.savez(path, **{name: np.hstack(parts) for name, parts in columns.items()})


def main() -> None:
    """Write one file for each batch."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first batch's number, which is its seed")
    parser.add_argument("--batches", type=int, default=10, help="an hour of sound each")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.first, arguments.first + arguments.batches):
        write_batch(arguments.folder / f"{seed:03}.npz", seed)


if __name__ == "__main__":
    main()
