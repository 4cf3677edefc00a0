"""A sound is transcribed in pieces, so that the work can pause, resume and stop early."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from engine.arrays import Floats
from engine.audio.decoding import RATE
from engine.words import Line

PIECE_S = 30.0
SPARE_S = 0.5  # Codecs lengthen a 30 s clip a little, which is not worth a second piece.
# Whisper hears Welsh, Hawaiian, Javanese, Latin and Nynorsk in any band, so other languages need stronger evidence.
COMMON_LANGUAGES = frozenset(
    "ar bn cs da de el en es fa fi fr he hi hu id it ja ko ms nl no pl pt ro ru sv ta th tl tr uk vi zh".split()  # noqa: SIM905
)
UNEXPECTED_ODDS = 0.02  # Of a language that the prior leaves out, against its likeliest.


@dataclass(frozen=True)
class Piece:
    """What was heard in up to 30 s of a sound."""

    lines: tuple[Line, ...]
    """With times in the whole sound."""
    language: str
    """Whisper's code for the language that the lines were written in. Empty for silence."""
    heard: dict[str, float] = field(default_factory=dict)
    """The probabilities of the likeliest languages, by this piece's sound alone."""


def piece_count(samples: Floats) -> int:
    """How many pieces a sound has. They are of one length."""
    return max(1, math.ceil((len(samples) / RATE - SPARE_S) / PIECE_S))


def piece_span(samples: Floats, number: int) -> slice:
    """The samples of one piece, counting from 0."""
    count = piece_count(samples)
    if not 0 <= number < count:
        raise IndexError(f"There is no piece {number} in a sound of {count} pieces.")
    size = min(len(samples) // count, round(PIECE_S * RATE))
    return slice(number * size, (number + 1) * size)


def prior_after(earlier: Sequence[Piece], prior: Mapping[str, float] | None = None) -> dict[str, float]:
    """The prior for a sound's next piece. Clear pieces count most, so an instrumental opening settles nothing."""
    odds = _relative(prior)
    for piece in earlier:
        for language, probability in piece.heard.items():
            trust = 1.0 if language in COMMON_LANGUAGES else UNEXPECTED_ODDS
            odds[language] = odds.get(language, 0.0) + trust * probability**2
    return odds


def language_of(pieces: Sequence[Piece]) -> str | None:
    """The language of a whole song: the one that most of its pieces were clearly in."""
    votes: Counter[str] = Counter()
    for piece in pieces:
        if piece.lines:
            votes[piece.language] += 1 + round(100 * piece.heard.get(piece.language, 1.0))
    return votes.most_common(1)[0][0] if votes else None


def likeliest_language(heard: Mapping[str, float], prior: Mapping[str, float] | None) -> str:
    """The language to write a piece in, given what the model heard and what was expected."""
    odds = _relative(prior)
    return max(heard, key=lambda code: heard[code] * max(odds.get(code, 0.0), UNEXPECTED_ODDS))


def _relative(prior: Mapping[str, float] | None) -> dict[str, float]:
    top = max(prior.values()) if prior else 0.0
    if prior and top > 0:
        return {language: odds / top for language, odds in prior.items()}
    return dict.fromkeys(sorted(COMMON_LANGUAGES), 1.0)
