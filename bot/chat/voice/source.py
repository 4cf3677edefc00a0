"""Part of a file as Opus packets, which know how far they have got."""

from pathlib import Path

import discord

PACKET_S = 0.02
FADE_IN_S = 0.05  # Enough to take the click out of a seek.
FADE_OUT_S = 1.2
LARGEST_ALLOCATION = 256 << 20  # A header may claim any size.
SPARE_CPU_S = 60  # Beyond a song's length. An ffmpeg that takes more is stuck, and no press would end it.
_HEADERS = (b"OpusHead", b"OpusTags")


class SongSource(discord.FFmpegOpusAudio):
    """A song from `start_s`, to its end or fading out at `end_s`. ffmpeg encodes it, so Python needs no libopus."""

    def __init__(
        self, path: Path, start_s: float, end_s: float | None, *, ffmpeg: str, duration_s: float, track: int = 0
    ) -> None:
        self._start_s, self._packets = start_s, 0
        options = f"-map 0:a:{track} -loglevel quiet -af afade=t=in:d={FADE_IN_S}"
        if end_s is not None:
            length_s = end_s - start_s
            options += f",afade=t=out:st={max(0, length_s - FADE_OUT_S):.3f}:d={FADE_OUT_S} -t {length_s:.3f}"
        limits = f"-max_alloc {LARGEST_ALLOCATION} -timelimit {round(duration_s) + SPARE_CPU_S}"
        super().__init__(
            f"file:{path.absolute()}",  # With the protocol named, no name can pass for an option or an address.
            executable=ffmpeg,
            before_options=f"-nostdin {limits} -protocol_whitelist file -threads 1 -ss {start_s:.3f}",
            options=options,
        )

    @property
    def position_s(self) -> float:
        """The place in the song of the next packet."""
        return self._start_s + self._packets * PACKET_S

    @property
    def silent(self) -> bool:
        """Whether it has given no audio at all."""
        return not self._packets

    def read(self) -> bytes:
        """The next 20 ms, or nothing at the end."""
        while (packet := super().read()).startswith(_HEADERS):
            pass
        self._packets += bool(packet)
        return packet
