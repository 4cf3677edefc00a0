"""How much each letter of a query would tell, if a song had it too: its surprise, in nats, in any song or talk.

The figures come from fixed lists and not from the library, so that they hold for one song, and for many copies of one.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.core.kernels import Floats
from engine.matchers.lyrics.commonplaces import COMMON_WORDS, COMMONEST_WORDS, STOCK_PHRASES
from engine.matchers.lyrics.readings import sounds_of

# For a whole word. Without its tone, a common Mandarin syllable stands for many rare characters too.
COMMONEST_NATS = {"": 1.9, "zh": 2.2, "ja": 1.4}
COMMON_NATS = {"": 3.2, "zh": 3.0, "ja": 2.8}
LETTER_NATS = {"": 1.15, "zh": 1.1, "ja": 0.9}  # In any other word. Japanese has few syllables to choose from.
WORD_NATS = 8.0  # The most for one word, since its start gives away its end.
UNSPACED_NATS = 0.6  # The least for a letter, for scripts such as Thai in which a whole phrase looks like a word.
STOCK_SHARE = 0.2  # What is left of a word's surprise inside a stock phrase.
RUN_WORDS = 5
# And of one in the middle of that many common words, as in small talk and in what Whisper makes up.
TALK_SHARE = {"": 0.4, "zh": 0.6, "ja": 0.4}
REPEAT_LETTERS = 7  # A run this long that the query has had before is no news.


@dataclass(frozen=True)
class _Table:
    words: dict[str, float]
    phrases: list[str]


def information(words: list[str], script: str) -> Floats:
    """The nats of each letter of the words, joined. `script` is a key of the tables in `commonplaces`."""
    tables = [_table(key) for key in dict.fromkeys((script, ""))]
    known = tables[-1].words | tables[0].words if script != "zh" else tables[0].words
    lengths = np.array([len(word) for word in words], np.int64)
    whole = np.array([known.get(word, _uncommon_nats(len(word), script)) for word in words])
    rare = np.pad([word not in known for word in words], RUN_WORDS // 2)
    whole[np.convolve(rare, np.ones(RUN_WORDS), "valid") == 0] *= TALK_SHARE[script]
    nats = np.repeat(whole / lengths, lengths).astype(np.float32)
    letters = "".join(words)
    share = np.ones(len(letters), np.float32)
    edges = {0, *np.cumsum(lengths).tolist()}
    for phrase in (phrase for table in tables for phrase in table.phrases):
        start = letters.find(phrase)
        while start >= 0:
            if start in edges:
                share[start : start + len(phrase)] = STOCK_SHARE
            start = letters.find(phrase, start + 1)
    first_seen: dict[str, int] = {}
    for start in range(len(letters) - REPEAT_LETTERS + 1):
        earlier = first_seen.setdefault(letters[start : start + REPEAT_LETTERS], start)
        if earlier < start:
            share[start : start + REPEAT_LETTERS] = 0
    return nats * share


def _uncommon_nats(letters: int, script: str) -> float:
    return max(UNSPACED_NATS * letters, min(WORD_NATS, LETTER_NATS[script] * letters))


@cache
def _table(script: str) -> _Table:
    def read(text: str) -> list[str]:
        return sounds_of(text, japanese=script == "ja")

    words = {
        sound: nats[script]
        for listed, nats in ((COMMON_WORDS, COMMON_NATS), (COMMONEST_WORDS, COMMONEST_NATS))
        for word in listed[script].split()
        for sound in read(word)
    }
    return _Table(words, ["".join(read(phrase)) for phrase in STOCK_PHRASES[script].split(",")])
