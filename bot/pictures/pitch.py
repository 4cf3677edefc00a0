"""A hummed pitch drawn over the melody that it matched."""

import itertools
import math
from collections.abc import Iterator, Sequence

from bot.pictures.canvas import AMBER, BLUE, DIM, GRID, TRACK, Canvas, Point, label
from bot.wording.languages import tr
from engine import Overlay

# In pixels.
WIDTH, HEIGHT = 900, 320
LEFT, RIGHT, TOP, BOTTOM = 24, WIDTH - 24, 60, HEIGHT - 48
MARGIN = 16
TEXT = 28
MELODY_WIDTH, HUM_WIDTH = 16, 4  # A band and a thread: they differ in more than colour.

NARROWEST_RANGE = 8  # Semitones. A smaller range would make vibrato look like a tune.
STRAY_SHARE = 0.01  # Of the frames at each extreme. Tracking slips must not squash the rest.
LEAP = 7  # Semitones between frames. No voice glides that fast.
MOST_TICKS = 8
YOU, SONG = "you", "the song"


def pitch_picture(overlay: Overlay) -> bytes:
    """A PNG of the melody as blue bars, with the hum as a yellow line on top."""
    canvas = Canvas(WIDTH, HEIGHT)
    frames = max(len(overlay.hummed), len(overlay.melody), 1)
    low, high = _range(overlay.hummed + overlay.melody)

    def point(frame: float, pitch: float) -> Point:
        share = min(max((pitch - low) / (high - low), 0), 1)
        return LEFT + (RIGHT - LEFT) * frame / frames, BOTTOM - MARGIN - (BOTTOM - TOP - 2 * MARGIN) * share

    canvas.box((LEFT, TOP, RIGHT, BOTTOM), TRACK, radius=6)
    duration_s = frames * overlay.hop_s
    for second in range(0, math.ceil(duration_s), max(1, math.ceil(duration_s / MOST_TICKS))):
        x = LEFT + (RIGHT - LEFT) * second / duration_s
        canvas.line([(x, TOP), (x, BOTTOM)], GRID, 2)
        canvas.text((min(max(x, 42), WIDTH - 42), BOTTOM + 24), f"{second} s", DIM, TEXT)
    for frame, pitch in enumerate(overlay.melody):
        if math.isfinite(pitch):
            canvas.line([point(frame, pitch), point(frame + 1, pitch)], BLUE, MELODY_WIDTH)
    for run in _runs(overlay.hummed):
        ends = (0.5,) if len(run) > 1 else (0, 1)
        canvas.line([point(frame + end, overlay.hummed[frame]) for frame in run for end in ends], AMBER, HUM_WIDTH)
    for x, name, colour, width in ((LEFT, YOU, AMBER, HUM_WIDTH), (LEFT + 190, SONG, BLUE, MELODY_WIDTH)):
        canvas.line([(x, TOP / 2), (x + 48, TOP / 2)], colour, width)
        canvas.text((x + 60, TOP / 2), label(tr(name), name), DIM, TEXT, anchor="lm")
    return canvas.png()


def _range(pitches: Sequence[float]) -> tuple[float, float]:
    known = sorted(filter(math.isfinite, pitches)) or [60.0]
    strays = int(len(known) * STRAY_SHARE)
    low, high = known[strays], known[-1 - strays]
    spare = max(0, NARROWEST_RANGE - (high - low)) / 2
    return low - spare, high + spare


def _runs(pitches: Sequence[float]) -> Iterator[range]:
    """Stretches of frames that have a pitch and no leap."""
    breaks = [frame for frame in range(1, len(pitches)) if not abs(pitches[frame] - pitches[frame - 1]) <= LEAP]
    for first, end in itertools.pairwise([0, *breaks, len(pitches)]):
        if first < end and math.isfinite(pitches[first]):
            yield range(first, end)
