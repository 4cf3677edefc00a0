"""Text in any script -> how it sounds, in lower-case ASCII, so that two spellings of one line come out alike."""

import re
import threading
import unicodedata
from functools import cache
from typing import Any

from anyascii import anyascii

from engine.formats.text import fold

HAN = re.compile("[㐀-鿿々]")
KANA = re.compile("[ぁ-ゖァ-ヺｦ-ﾝ]")
_JAPANESE = re.compile("[㐀-鿿々ぁ-ゞァ-ヺー-ヾ]+")
_WORD = re.compile("[a-z0-9]+")
_SYLLABLE = re.compile("[㐀-鿿가-힣]")  # Chinese and Korean are spaced at will, so each syllable counts as a word.
_VARIANTS = str.maketrans("著妳祢", "着你你")  # In lyrics, these stand for commoner characters with another reading.
_SMALL_KANA = str.maketrans({"ゃ": "<ya", "ゅ": "<yu", "ょ": "<yo", "っ": None, "ー": None, "を": "お"})
# Letters that are silent, or that accents and romanisations disagree on: zhang and zan, toukyou and tokyo.
_RESPELLINGS = {
    "zh": "z", "sh": "s", "ch": "c", "ng": "n", "ph": "f", "ck": "k", "wh": "w", "gh": "", "ou": "o", "th": "d",
    "shy": "s", "chy": "c", "jy": "j",
}  # fmt: skip
_RESPELT = re.compile("|".join(sorted(_RESPELLINGS, key=len, reverse=True)))
_DOUBLED = re.compile(r"([a-z])\1+")
_PRONUNCIATION = 8  # The field in IPADIC. Unknown words have fewer.
_tagging = threading.Lock()  # MeCab keeps one sentence at a time.


def sounds_of(text: str, *, japanese: bool) -> list[str]:
    """The sound of each word. Han characters are read as Japanese, or else as Mandarin without its tones."""
    text = unicodedata.normalize("NFKC", re.sub("[\0\ud800-\udfff]", " ", text))
    if japanese:
        text = _JAPANESE.sub(_in_kana, text)
    spaced = _SYLLABLE.sub(r" \g<0> ", fold(text).translate(_VARIANTS))
    letters = "".join(char if unicodedata.category(char)[0] in "LMN" or char == "'" else " " for char in spaced)
    latin = anyascii(letters.translate(_SMALL_KANA)).lower().replace("i<", "").replace("'", "")
    return [sound for word in _WORD.findall(latin) if (sound := _respelt(word))]


def is_japanese(text: str) -> bool:
    """Whether Han characters here are kanji. A Chinese text may borrow a kana or two, but Japanese is full of them."""
    return 4 * len(KANA.findall(text)) > len(HAN.findall(text))


def _respelt(word: str) -> str:
    return _DOUBLED.sub(r"\1", _RESPELT.sub(lambda found: _RESPELLINGS[found[0]], word))


def _in_kana(run: re.Match[str]) -> str:
    with _tagging:
        words = [(word.surface, word.feature) for word in _tagger()(run[0])]
    spaced = " ".join(fields[_PRONUNCIATION] if len(fields) > _PRONUNCIATION else surface for surface, fields in words)
    return " " + re.sub(" (?=[ゃゅょャュョ])", "", spaced) + " "


@cache
def _tagger() -> Any:  # noqa: ANN401
    import fugashi
    import ipadic

    return fugashi.GenericTagger(f"{ipadic.MECAB_ARGS} --max-grouping-size=4")  # Else a line of kana is one word.
