"""Synthesised songs and clips as files."""

import functools
import subprocess

import mido

from engine import compose, wav_bytes
from engine.audio.decoding import RATE
from engine.audio.ffmpeg import Ffmpeg

FORM = "verse chorus bridge outro"  # Nothing repeats, so a clip has one place in its song.


@functools.cache
def piece(seed, form=FORM):
    return compose(seed, form)


@functools.cache
def performance(seed, form=FORM, **how):
    return piece(seed, form).render(**how)


def part(samples, start_s, length_s):
    return samples[round(start_s * RATE) : round((start_s + length_s) * RATE)]


def write(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(wav_bytes(samples))
    return path


def song_file(folder, seed, form=FORM):
    return write(folder / f"Band - Song {seed}.wav", performance(seed, form))


def midi_file(folder, seed, form="verse chorus"):
    track, now = mido.MidiTrack(), 0
    for start_s, length_s, pitch in piece(seed, form).melody:
        start, end = round(start_s * 960), round((start_s + length_s) * 960)
        track.append(mido.Message("note_on", note=int(pitch), velocity=90, time=start - now))
        track.append(mido.Message("note_off", note=int(pitch), time=end - start))
        now = end
    path = folder / f"Tune {seed}.mid"
    mido.MidiFile(tracks=[track]).save(path)
    return path


def ultrastar_file(folder, seed, audio, words=("paper", "lanterns", "drifting", "over", "winter", "harbour")):
    lines = ["#TITLE:Lanterns", "#ARTIST:The Keepers", f"#MP3:{audio}", "#BPM:1500", "#GAP:0"]
    for number, (start_s, length_s, pitch) in enumerate(piece(seed).melody):
        if number and not number % len(words):
            lines.append(f"- {round(start_s * 100)}")
        lines.append(
            f": {round(start_s * 100)} {round(length_s * 100)} {int(pitch) - 60} {words[number % len(words)]} "
        )
    path = folder / "song.txt"
    path.write_text("\n".join([*lines, "E"]))
    return path


def ffmpeg(*arguments):
    subprocess.run([Ffmpeg().executable, "-nostdin", "-y", "-v", "error", *map(str, arguments)], check=True)
