"""The self-information of each letter of a query, in nats: what it would tell if a song had it too.

The figures come from fixed lists and not from the library, so that they hold for one song, and for many copies of one.
"""

from functools import cache

import numpy as np

from engine.core.kernels import Floats
from engine.matchers.lyrics.params import PARAMS
from engine.matchers.lyrics.readings import sounds_of
from engine.matchers.lyrics.stoplist import COMMON_WORDS, COMMONEST_WORDS, STOCK_PHRASES

SCRIPTS = ("ja", "zh", "")  # The order of the triples in `Params`.


def information(words: list[str], script: str) -> Floats:
    """The nats of each letter of the words, joined. `script` is a key of the tables in `stoplist`."""
    known = _word_nats("") | _word_nats(script) if script == "ja" else _word_nats(script)
    lengths, column = np.array([len(word) for word in words], np.int64), SCRIPTS.index(script)
    uncommon = np.minimum(PARAMS.letter_nats[column] * lengths, PARAMS.most_word_nats)
    whole = np.array(list(map(known.get, words, np.maximum(uncommon, PARAMS.least_letter_nats * lengths))))
    rare = np.pad([word not in known for word in words], PARAMS.talk_words // 2)
    whole[np.convolve(rare, np.ones(PARAMS.talk_words), "valid") == 0] *= PARAMS.talk_share[column]
    nats = np.repeat(whole / lengths, lengths).astype(np.float32)
    letters = "".join(words)
    share = np.ones(len(letters), np.float32)
    edges = {0, *np.cumsum(lengths).tolist()}
    for phrase in {*_phrases(script), *_phrases("")}:
        start = letters.find(phrase)
        while start >= 0:
            if start in edges:
                share[start : start + len(phrase)] = PARAMS.stock_share
            start = letters.find(phrase, start + 1)
    first_seen: dict[str, int] = {}
    for start, end in enumerate(range(PARAMS.repeat_letters, len(letters) + 1)):
        if first_seen.setdefault(letters[start:end], start) < start:
            share[start:end] = 0
    return nats * share


@cache
def _word_nats(script: str) -> dict[str, float]:
    return {
        sound: nats[SCRIPTS.index(script)]
        for listed, nats in ((COMMON_WORDS, PARAMS.common_word_nats), (COMMONEST_WORDS, PARAMS.commonest_word_nats))
        for word in listed[script].split()
        for sound in sounds_of(word, japanese=script == "ja")
    }


@cache
def _phrases(script: str) -> list[str]:
    return ["".join(sounds_of(phrase, japanese=script == "ja")) for phrase in STOCK_PHRASES[script].split(",")]
