"""Whisper's tokens: which to forbid, and how to read the rest as timed lines."""

from collections.abc import Sequence
from itertools import groupby

from engine.formats.lines import Line

TIME_STEP_S = 0.02  # Between Whisper's time tokens.
# Left to itself, Whisper writes "[Music]" or "♪♪" for a song in place of its words.
_SIGNS = tuple(sign.encode() for sign in "[]()*♪♫♬♩【】（）{}<>#")
_SIGN_OPENINGS = (b"\xe2\x99", b"\xf0\x9f", b"\xf0\x9f\x8e")  # Of notes and emoji that are spelt in several tokens.
# GPT-2's spelling of bytes: the printable ones as themselves, and the others, in order, from U+0100 on.
_PRINTABLE = (*range(33, 127), *range(161, 173), *range(174, 256))
_UNSPELL = dict(enumerate((byte for byte in range(256) if byte not in _PRINTABLE), 256))


class Tokens:
    """A model's vocabulary. Text comes first in it, then the control tokens, then the times."""

    def __init__(self, vocabulary: Sequence[str]) -> None:
        text = vocabulary[: vocabulary.index("<|endoftext|>")]
        self._bytes = [token.translate(_UNSPELL).encode("latin-1") for token in text]
        self._first_time = vocabulary.index("<|notimestamps|>") + 1
        self.controls = frozenset(vocabulary[len(text) : self._first_time])
        self.signs = [
            number
            for number, token in enumerate(self._bytes)
            if token.strip() in _SIGN_OPENINGS or any(sign in token for sign in _SIGNS)
        ]

    def lines(self, numbers: Sequence[int], *, start_s: float, end_s: float, speed: float) -> tuple[Line, ...]:
        """The lines of a piece that the model heard `speed` times too fast, less any that it put after the end."""
        runs = [(timed, list(run)) for timed, run in groupby(numbers, lambda number: number >= self._first_time)]

        def time_s(number: int) -> float:
            return round(min(end_s, start_s + (number - self._first_time) * TIME_STEP_S * speed), 2)

        lines = []
        for place, (timed, run) in enumerate(runs):
            if timed:
                continue
            spelt = b"".join(self._bytes[number] for number in run if number < len(self._bytes))
            text = " ".join(spelt.decode(errors="ignore").split())
            first_s = time_s(runs[place - 1][1][-1] if place else self._first_time)
            last_s = time_s(runs[place + 1][1][0]) if place + 1 < len(runs) else round(end_s, 2)
            if text and first_s < round(end_s, 2):
                lines.append(Line(text, first_s, last_s))
        return tuple(lines)
