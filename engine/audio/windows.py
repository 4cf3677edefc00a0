"""A recording of any length as overlapping windows, so that memory holds one at a time."""

from pathlib import Path

from engine.audio.channels import WaveReader
from engine.audio.decoding import RATE, SHORTEST_S, TO_FLOATS, MidSide, Sound
from engine.audio.ffmpeg import Ffmpeg

WINDOW_S = 240.0  # About a song: enough for a cover to be sure, and few enough songs for each to stand out.
OVERLAP_S = 15.0  # A song that is heard for only a moment lies whole in one window or the next.


class Windows:
    """One pass of ffmpeg over a file, which waits while a window is searched. Every method blocks."""

    def __init__(self, path: Path, ffmpeg: Ffmpeg, *, start_s: float, longest_s: float) -> None:
        self.end_s = start_s
        """Where in the file the last window ended."""
        self.goes_on = False
        """Whether the file has more than `longest_s`, once the windows have ended."""
        self._start_s, self._frames, self._most_frames = start_s, 0, round(longest_s * RATE)
        self._run = ffmpeg.stream(path, start_s=start_s, af=TO_FLOATS, acodec="pcm_f32le", f="wav")
        self._reader: WaveReader | None = None
        self._held = MidSide()

    def next(self) -> Sound | None:
        """The next window that has any sound, or None after the last."""
        reader = self._reader = self._reader or WaveReader(self._run)
        while True:
            window, held = self._held, self._held.frames
            with self._run.timed():
                window.read(reader, min(round(WINDOW_S * RATE), self._most_frames - self._frames))
            if window.frames == held:
                (rest := MidSide()).read(reader, least := round(SHORTEST_S * RATE))
                self.goes_on = rest.frames == least
                return None
            start_s = self._start_s + self._frames / RATE
            self._held, self.end_s = window.last(round(OVERLAP_S * RATE)), start_s + window.frames / RATE
            self._frames += window.frames - self._held.frames
            if sound := window.levelled(start_s):
                return sound

    def close(self) -> None:
        """End ffmpeg. Another thread may be reading."""
        self._run.close()
