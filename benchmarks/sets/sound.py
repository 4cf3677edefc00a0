"""Audio in and out of the sets. It uses the system's ffmpeg and none of Sabi, so that Sabi cannot shape its test."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]

RATE = 16_000
PEAK = 0.8
LOSSLESS = "-sample_fmt s16"
VOICE_MESSAGE = "-ar 48000 -c:a libopus -b:a 32k"  # As Discord saves one.
SOUND_FONT = Path(os.environ.get("SOUND_FONT", "/usr/share/sounds/sf2/FluidR3_GM.sf2"))


def missing_tools(*, rendering: bool) -> list[str]:
    """What must be installed first."""
    missing = [name for name in ("git", "ffmpeg", *["fluidsynth"] * rendering) if not shutil.which(name)]
    if "ffmpeg" not in missing and b"rubberband" not in subprocess.check_output(["ffmpeg", "-v", "quiet", "-filters"]):
        missing.append("an ffmpeg with the rubberband filter")
    if rendering and not SOUND_FONT.is_file():
        missing.append(f"the sound font {SOUND_FONT} (SOUND_FONT names another place)")
    return missing


def decode(data: bytes) -> Samples:
    """A file's content as mono samples at `RATE`."""
    command = f"ffmpeg -v fatal -i - -ac 1 -ar {RATE} -f f32le -"
    return np.frombuffer(subprocess.check_output(command.split(), input=data), "f4")


def encode(audio: Samples, target: Path, effect: str = "anull", options: str = LOSSLESS) -> None:
    """Write samples to a file, through one of ffmpeg's filters."""
    samples = (PEAK * audio / np.abs(audio).max()).astype("f4").tobytes()
    command = f"ffmpeg -v error -f f32le -ar {RATE} -ac 1 -i - -af {effect} {options}"
    subprocess.run([*command.split(), target], input=samples, check=True)


def render(midi: bytes, target: Path) -> None:
    """Play a MIDI file through a synthesiser into a mono Vorbis file."""
    with tempfile.TemporaryDirectory() as scratch:
        score, sound = Path(scratch, "song.mid"), Path(scratch, "song.wav")
        score.write_bytes(midi)
        synthesiser = ["fluidsynth", "-qni", "-r", "22050", "-g", "0.4"]
        subprocess.run([*synthesiser, "-F", sound, SOUND_FONT, score], check=True, capture_output=True)
        subprocess.run(["ffmpeg", "-v", "error", "-i", sound, "-ac", "1", "-q:a", "3", target], check=True)


def rms(audio: Samples) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(audio**2)))
