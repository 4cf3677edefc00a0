"""A sound is transcribed in pieces, so that the work can pause, resume and stop early."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from engine.audio.decoding import RATE
from engine.audio.whisper.languages import COMMON_LANGUAGES, UNEXPECTED_ODDS, relative_odds
from engine.core.kernels import Floats
from engine.formats.lines import Line

PIECE_S = 30.0
SPARE_S = 0.5  # Codecs lengthen a 30 s clip a little, which is not worth a second piece.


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
    odds = relative_odds(prior)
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
