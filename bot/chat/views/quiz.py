"""A quiz's question, its solution and the scoreboard."""

from collections import Counter
from typing import Any

import discord
from discord.ui import Button, Item

from bot.app.quiz import Kind, Question
from bot.chat.views.card import Card, Upload
from bot.chat.views.markdown import bold
from bot.chat.views.station import COLOUR
from bot.wording.languages import tr
from bot.wording.text import one_line, shorten

LONGEST_LABEL = 80
LISTED = 10
SOUND = "question.ogg"


def question_card(heading: str, question: Question, kind: Kind, state: str, ends_at: float) -> Card:
    """With a button for each choice, one to a row so that a phone shows whole titles."""
    items: list[Item[Any]] = [Button(label=tr("Stop the quiz"), custom_id=f"quiz:{state}:stop", row=4)]
    embed, closing = discord.Embed(title=heading, colour=COLOUR), tr("It closes <t:{ends_at}:R>.", ends_at=int(ends_at))
    if kind == "hum":
        embed.description = tr(
            "Hum {song}. Reply to this with a voice message of about 10 s. {closing}",
            song=bold(question.song),
            closing=closing,
        )
        return Card(embed=embed, items=items)
    embed.description = tr(
        "Which song has this {kind}? You have one answer, and a quick one scores more. {closing}",
        kind=tr("intro") if kind == "intro" else tr("chorus"),
        closing=closing,
    )
    for place, song in enumerate(question.choices):
        label = shorten(one_line(song.title), LONGEST_LABEL) or f"#{song.id}"
        items.append(
            Button(label=label, style=discord.ButtonStyle.primary, custom_id=f"quiz:{state}:{place}", row=place)
        )
    return Card(embed=embed, uploads=[Upload(SOUND, question.sound)], items=items)


def solution_card(heading: str, question: Question) -> Card:
    """In the question's place."""
    lines = [tr("It was {song}.", song=bold(question.song)), _ranked(+Counter(question.marks)) or tr("Nobody scored.")]
    embed = discord.Embed(title=heading, description="\n".join(lines), colour=COLOUR)
    return Card(embed=embed, uploads=[Upload(SOUND, question.sound)])


def scoreboard_card(scores: Counter[int]) -> Card:
    """At the end of the round."""
    return Card(
        embed=discord.Embed(title=tr("Scoreboard"), description=_ranked(scores) or tr("Nobody played."), colour=COLOUR)
    )


def _ranked(scores: Counter[int]) -> str:
    return "\n".join(
        f"{rank}. <@{person}> · {score}" for rank, (person, score) in enumerate(scores.most_common(LISTED), 1)
    )
