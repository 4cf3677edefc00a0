"""The language of a text, as one of Whisper's codes."""

import re

from engine.audio.whisper.languages import NAME_STARTS
from engine.formats.text import fold
from engine.matchers.lyrics.readings import HAN, is_japanese

LANGUAGE_BYTES = 3  # The longest code.
_HANGUL = re.compile("[가-힣]")


def language_code(name: str | None, text: str) -> str:
    """The code of a language given by code or name. Failing that, the text's script may tell; else it is empty."""
    word = re.split(r"\W|_", fold(name or ""))[0]
    for code, starts in NAME_STARTS.items():
        if word.startswith(tuple(starts.split())):
            return code
    if re.fullmatch("[a-z]{2}|haw|yue", word):
        return word
    if is_japanese(text):
        return "ja"
    return "ko" if _HANGUL.search(text) else "zh" if HAN.search(text) else ""
