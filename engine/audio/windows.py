"""A recording of any length as overlapping windows, so that memory holds one at a time."""

from pathlib import Path

import numpy as np

from engine.audio.decoding import RATE, SHORTEST_S, TO_FLOATS, Sound, levelled, wave_layout
from engine.audio.ffmpeg import Ffmpeg

WINDOW_S = 240.0  # About a song: enough for a cover to be sure, and few enough songs for each to stand out.
OVERLAP_S = 15.0  # A song that is heard for only a moment lies whole in one window or the next.
HEADER_BYTES = 1024


class Windows:
    """One pass of ffmpeg over a file, which waits while a window is searched. Every method blocks."""

    def __init__(self, path: Path, ffmpeg: Ffmpeg, *, start_s: float, longest_s: float) -> None:
        self.end_s = start_s
        """Where in the file the last window ended."""
        self.goes_on = False
        """Whether the file has more than `longest_s`, once the windows have ended."""
        self._start_s, self._frames, self._most_frames = start_s, 0, round(longest_s * RATE)
        self._run = ffmpeg.stream(path, start_s=start_s, af=TO_FLOATS, acodec="pcm_f32le", f="wav")
        self._width, self._held = 0, b""

    def next(self) -> Sound | None:
        """The next window that has any sound, or None after the last."""
        if not self._width:
            header = self._run.read(HEADER_BYTES)
            self._width, first = wave_layout(header) or (1, len(header))
            self._held = header[first:]
        size = 4 * self._width
        while True:
            wanted = min(round(WINDOW_S * RATE), self._most_frames - self._frames) * size - len(self._held)
            if wanted <= 0 or not (fresh := self._run.read(wanted)):
                self.goes_on = len(self._run.read(round(SHORTEST_S * RATE) * size)) == round(SHORTEST_S * RATE) * size
                return None
            data, start_s = self._held + fresh, self._start_s + self._frames / RATE
            frames = len(data) // size
            passed = max(0, frames - round(OVERLAP_S * RATE))
            self._held, self._frames, self.end_s = data[passed * size :], self._frames + passed, start_s + frames / RATE
            if sound := levelled(np.frombuffer(data, "<f4", frames * self._width).reshape(-1, self._width), start_s):
                return sound

    def close(self) -> None:
        """End ffmpeg. Another thread may be reading."""
        self._run.close()
