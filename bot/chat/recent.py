"""What a later reply or press needs of an answer, held in memory for a short while by the id of its message."""

import time
from dataclasses import dataclass

import discord

from bot.chat.downloads import Clip
from engine import Ranking

KEPT_S = 900.0
MOST_KEPT = 1000


@dataclass(frozen=True)
class Unknown:
    """Where to fetch again a clip that matched nothing, and the part of it that was searched."""

    clip: Clip
    start_s: float
    length_s: float


class RecentAnswers:
    """Each is held for the person who posted its clip."""

    def __init__(self) -> None:
        self._answers: dict[int, tuple[float, int, Ranking | Unknown]] = {}

    def keep(self, message_id: int, person: int, ranking: Ranking) -> None:
        """Hold an answer if it is to a hum, for a second try to add to or a confirmation to learn from."""
        if ranking.hummed:
            self._hold(message_id, person, ranking)

    def keep_unknown(self, message_id: int, person: int, unknown: Unknown) -> None:
        """Hold a clip's address, for its poster to send it elsewhere."""
        self._hold(message_id, person, unknown)

    def take_unknown(self, message_id: int) -> Unknown | None:
        """What `keep_unknown` was given, which is then no longer held."""
        if isinstance(held := self._held(message_id)[1], Unknown):
            del self._answers[message_id]
            return held
        return None

    def before(self, post: discord.Message) -> Ranking | None:
        """The unsure answer that a message replies to."""
        _, held = self._held(post.reference.message_id if post.reference else None)
        return held if isinstance(held, Ranking) and held.verdict != "match" else None

    def hummed_by(self, person: int, message_id: int) -> Ranking | None:
        """An answer, if it is to this person's own hum."""
        poster, held = self._held(message_id)
        return held if isinstance(held, Ranking) and poster == person else None

    def forget(self, person: int) -> None:
        """Drop what is a person's."""
        self._answers = {message: kept for message, kept in self._answers.items() if kept[1] != person}

    def expire(self) -> None:
        """Drop what is too old, or too much."""
        for message, (until, _, _) in list(self._answers.items()):
            if until > time.monotonic() and len(self._answers) < MOST_KEPT:
                break
            del self._answers[message]

    def _hold(self, message_id: int, person: int, held: Ranking | Unknown) -> None:
        self.expire()
        self._answers[message_id] = time.monotonic() + KEPT_S, person, held

    def _held(self, message_id: int | None) -> tuple[int, Ranking | Unknown | None]:
        self.expire()
        return self._answers[message_id][1:] if message_id in self._answers else (0, None)
