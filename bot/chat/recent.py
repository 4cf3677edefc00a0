"""Answers to hums, held in memory for a short while, for a second try to add to or a confirmation to learn from."""

import time

import discord

from engine import Ranking

KEPT_S = 900.0
MOST_KEPT = 1000


class RecentAnswers:
    """By the id of the message that shows them."""

    def __init__(self) -> None:
        self._answers: dict[int, tuple[float, int, Ranking]] = {}

    def keep(self, message_id: int, person: int, ranking: Ranking) -> None:
        """Hold an answer if it is to a hum. `person` is whoever posted that."""
        self.expire()
        if ranking.hummed:
            self._answers[message_id] = time.monotonic() + KEPT_S, person, ranking

    def before(self, post: discord.Message) -> Ranking | None:
        """The unsure answer that a message replies to."""
        self.expire()
        kept = self._answers.get(post.reference.message_id or 0) if post.reference else None
        return kept[2] if kept and kept[2].verdict != "match" else None

    def hummed_by(self, person: int, message_id: int) -> Ranking | None:
        """An answer, if it is to this person's own hum."""
        self.expire()
        kept = self._answers.get(message_id)
        return kept[2] if kept and kept[1] == person else None

    def forget(self, person: int) -> None:
        """Drop a person's hums."""
        self._answers = {message: kept for message, kept in self._answers.items() if kept[1] != person}

    def expire(self) -> None:
        """Drop what is too old, or too much."""
        for message, (until, _, _) in list(self._answers.items()):
            if until > time.monotonic() and len(self._answers) < MOST_KEPT:
                break
            del self._answers[message]
