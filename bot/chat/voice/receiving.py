"""One person's voice out of a channel's packets, as an Ogg Opus file. discord.py itself only sends.

A packet is RTP, encrypted for the voice server. The Opus frame in it is encrypted again, end to end (DAVE). Nobody
else's packets are decrypted.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress

from bot.chat.voice.connecting import Voice

OPUS = 120  # RTP's payload type.
RATE, FRAME = 48_000, 960  # Discord's apps send frames of 20 ms.
SILENCE = b"\xf8\xff\xfe"  # A frame that is sent as it is, even in an encrypted call.
_HEADER = struct.Struct(">BBHII")
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Recording:
    """Held in memory. `take` may be called from another thread."""

    def __init__(self, voice: Voice, person: int, longest_s: float) -> None:
        self._voice, self._person, self._most = voice, person, round(longest_s * RATE / FRAME)
        self._frames: dict[int, bytes] = {}
        self._first: int | None = None
        self.undecrypted = 0

    @property
    def heard_s(self) -> float:
        """How much sound has come, less the pauses."""
        return len(self._frames) * FRAME / RATE

    def take(self, packet: bytes) -> None:
        """Keep a packet's frame, if it is this person's."""
        if len(packet) <= _HEADER.size:
            return
        flags, kind, _, time, stream = _HEADER.unpack_from(packet)
        if flags >> 6 != 2 or kind & 0x7F != OPUS or self._voice.senders.get(stream) != self._person:
            return
        if (frame := self._opened(packet)) and frame != SILENCE:
            self._first = time if self._first is None else self._first
            place = round(((time - self._first + 2**31) % 2**32 - 2**31) / FRAME)
            if 0 <= place < self._most:
                self._frames[place] = frame

    def ogg(self) -> bytes:
        """With silence for the pauses and for lost packets, so that the tune keeps its time."""
        frames = self._frames.copy()
        return b"".join(_pages([frames.get(place, SILENCE) for place in range(max(frames, default=-1) + 1)]))

    def _opened(self, packet: bytes) -> bytes | None:
        from davey import MediaType
        from nacl.exceptions import CryptoError
        from nacl.secret import Aead

        padded, extended = packet[0] & 0x20, packet[0] & 0x10
        clear = _HEADER.size + 4 * (packet[0] & 0x0F) + (4 if extended else 0)  # An extension's body is encrypted.
        with suppress(CryptoError, ValueError, IndexError):
            body = Aead(bytes(self._voice.secret_key)).decrypt(
                packet[clear:-4], packet[:clear], packet[-4:] + bytes(20)
            )
            first = 4 * int.from_bytes(packet[clear - 2 : clear]) if extended else 0
            frame, session = body[first : len(body) - (body[-1] if padded else 0)], self._voice.encryption
            in_the_clear = session is None or frame in (b"", SILENCE)
            return frame if in_the_clear else bytes(session.decrypt(self._person, MediaType.audio, frame))
        self.undecrypted += 1
        return None


def _pages(frames: list[bytes]) -> Iterator[bytes]:
    """One for each packet (RFC 7845)."""
    packets = [b"OpusHead" + struct.pack("<BBHIhB", 1, 2, 0, RATE, 0, 0), b"OpusTags" + bytes(8), *frames]
    for number, packet in enumerate(packets):
        flags = 2 * (number == 0) + 4 * (number == len(packets) - 1)
        sizes = bytes([255] * (len(packet) // 255) + [len(packet) % 255])
        head = b"OggS" + struct.pack("<BBqII", 0, flags, max(number - 1, 0) * FRAME, 1, number)
        rest = bytes([len(sizes)]) + sizes + packet
        # Ogg's checksum is zlib's with the bits of every byte mirrored, and with no inversion at either end.
        checksum = zlib.crc32((head + bytes(4) + rest).translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        yield head + checksum.to_bytes(4).translate(_MIRRORED) + rest
