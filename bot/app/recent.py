"""What a later reply or press needs of an answer, held in memory for a short while by its front end's id for it."""

import time
from dataclasses import dataclass

from bot.app.clips import Clip
from engine import Ranking

KEPT_S = 900.0
MOST_KEPT = 1000


@dataclass(frozen=True)
class Unknown:
    """Where to fetch again a clip that matched nothing, and the part of it that was searched."""

    clip: Clip
    start_s: float
    length_s: float


@dataclass(frozen=True)
class Searched(Unknown):
    """The same for any clip that its own sender asked about, with how it was searched."""

    hum: bool
    mark: int
    """How far the library had got: see `Wanted.mark`."""
    named: int
    """The id of the song that the answer named, or 0."""


class RecentAnswers:
    """Answers to hums, and where clips are. Each is held for the person who posted its clip."""

    def __init__(self) -> None:
        self._answers: dict[int, tuple[float, int, Ranking | Unknown]] = {}
        self._searched: dict[int, tuple[float, int, Searched]] = {}

    def keep_searched(self, answer_id: int, person: int, searched: Searched) -> None:
        """Hold a clip's address, in case its sender asks to be told when its song arrives."""
        self.expire()
        self._searched[answer_id] = time.monotonic() + KEPT_S, person, searched

    def searched_by(self, person: int, answer_id: int) -> Searched | None:
        """An answer's clip, if it is this person's own."""
        self.expire()
        held = self._searched.get(answer_id)
        return held[2] if held and held[1] == person else None

    def keep(self, answer_id: int, person: int, held: Ranking | Unknown) -> None:
        """Hold a hum for a second try or a confirmation, or a clip's address for its poster to send it elsewhere."""
        self.expire()
        self._answers[answer_id] = time.monotonic() + KEPT_S, person, held

    def take_unknown(self, person: int, answer_id: int) -> Unknown | None:
        """A person's own unknown clip, which is then no longer held."""
        poster, held = self._held(answer_id)
        if isinstance(held, Unknown) and poster == person:
            del self._answers[answer_id]
            return held
        return None

    def unsure(self, answer_id: int | None) -> Ranking | None:
        """An answer to a hum, if another try could add to it."""
        _, held = self._held(answer_id)
        return held if isinstance(held, Ranking) and held.verdict != "match" else None

    def hummed_by(self, person: int, answer_id: int) -> Ranking | None:
        """An answer, if it is to this person's own hum."""
        poster, held = self._held(answer_id)
        return held if isinstance(held, Ranking) and poster == person else None

    def forget(self, person: int) -> None:
        """Drop what is a person's."""
        self._answers = {answer: kept for answer, kept in self._answers.items() if kept[1] != person}
        self._searched = {answer: kept for answer, kept in self._searched.items() if kept[1] != person}

    def expire(self) -> None:
        """Drop what is too old, or too much."""
        for held in (self._answers, self._searched):
            for answer in list(held):
                if held[answer][0] > time.monotonic() and len(held) < MOST_KEPT:
                    break
                del held[answer]

    def _held(self, answer_id: int | None) -> tuple[int, Ranking | Unknown | None]:
        self.expire()
        return self._answers[answer_id][1:] if answer_id in self._answers else (0, None)
