"""What to try after an unsure answer, given what was sent and what the library holds."""

from dataclasses import dataclass

from bot.wording.languages import tr
from engine import Ranking

ENOUGH_CLIP_S = 15.0
ENOUGH_HUM_S = 9.0
LONG_LINE = 40  # Characters.


@dataclass(frozen=True)
class Asked:
    """The circumstances of a question."""

    line: str | None = None
    """What was typed, if it was no clip."""
    in_dm: bool = False
    has_recordings: bool = True
    """False where the library holds only melodies."""


def tip(ranking: Ranking, asked: Asked) -> str:
    """One or two sentences of plain text."""
    if ranking.advice:
        return ranking.advice
    if asked.line is None and not ranking.lone_voice and not asked.has_recordings:
        where = (
            tr("Ask in a server that has added some.")
            if asked.in_dm
            else tr("A manager can add some with /library add.")
        )
        return tr("This library has only tunes to hum, and no recordings to compare a clip with. {where}", where=where)
    sentences = [_about_the_question(ranking, asked)]
    if asked.in_dm:
        sentences.append(
            tr("Here, Sabi searches only the shared songs. Ask in a server that has it to search its songs.")
        )
    return " ".join(sentences)


def _about_the_question(ranking: Ranking, asked: Asked) -> str:
    if asked.line is not None:
        return (
            tr("Type a longer line, or one with an unusual word in it.")
            if len(asked.line) < LONG_LINE
            else tr("Try a line of the chorus, or the title.")
        )
    if ranking.lone_voice and ranking.clip_s < ENOUGH_HUM_S:
        return tr("Hum or sing 10 seconds or more of the chorus. Reply here with it, and both tries count.")
    if ranking.lone_voice:
        return tr("Hum another part of the song, in steady time. Reply here with it, and both tries count.")
    if ranking.clip_s < ENOUGH_CLIP_S:
        return tr("Send 15 seconds or more in which the music is clear, best from the chorus.")
    if ranking.verdict == "maybe":
        return tr("Play the preview to check, or send another part of the song, with singing in it.")
    return tr("The clip is long enough. If the song is in the library, try a part with singing and no talk.")
