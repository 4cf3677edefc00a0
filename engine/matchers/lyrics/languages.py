"""Languages, by Whisper's codes: naming a text's, and choosing one for a sound."""

import re
from collections.abc import Mapping

from engine.formats.text import fold
from engine.matchers.lyrics.readings import HAN, is_japanese

# How each language's name starts, in English and in itself, as UltraStar and karaoke MIDI files write it.
_NAME_STARTS = {
    "ar": "ara", "bn": "ben", "cs": "cze ces", "da": "dan", "de": "ger deu", "el": "gre ell", "en": "eng",
    "es": "spa esp", "fa": "per far", "fi": "fin suo", "fr": "fre fra", "he": "heb", "hi": "hin", "hu": "hun mag",
    "id": "ind", "it": "ita", "ja": "jap jp 日本", "ko": "kor 한국", "ms": "malay", "nl": "dut ned", "no": "nor",
    "pl": "pol", "pt": "por", "ro": "rom", "ru": "rus рус", "sv": "swe sve", "ta": "tam", "th": "tha", "tl": "tag fil",
    "tr": "tur", "uk": "ukr", "vi": "vie", "zh": "chi man zho 中",
}  # fmt: skip
# Whisper hears Welsh, Hawaiian, Javanese, Latin and Nynorsk in any band, so other languages need stronger evidence.
COMMON_LANGUAGES = frozenset(_NAME_STARTS)
UNEXPECTED_ODDS = 0.02  # Of a language that the prior leaves out, against its likeliest.
LANGUAGE_BYTES = 3  # The longest code.
_HANGUL = re.compile("[가-힣]")


def language_code(name: str | None, text: str) -> str:
    """The code of a language given by code or name. Failing that, the text's script may tell; else it is empty."""
    word = re.split(r"\W|_", fold(name or ""))[0]
    for code, starts in _NAME_STARTS.items():
        if word.startswith(tuple(starts.split())):
            return code
    if re.fullmatch("[a-z]{2}|haw|yue", word):
        return word
    if is_japanese(text):
        return "ja"
    return "ko" if _HANGUL.search(text) else "zh" if HAN.search(text) else ""


def likeliest_language(heard: Mapping[str, float], prior: Mapping[str, float] | None) -> str:
    """The language to write a piece in, given what the model heard and what was expected."""
    odds = relative_odds(prior)
    return max(heard, key=lambda code: heard[code] * max(odds.get(code, 0.0), UNEXPECTED_ODDS))


def relative_odds(prior: Mapping[str, float] | None) -> dict[str, float]:
    """A prior scaled so that its likeliest language has 1. With no prior, every common language has."""
    top = max(prior.values()) if prior else 0.0
    if prior and top > 0:
        return {language: odds / top for language, odds in prior.items()}
    return dict.fromkeys(sorted(COMMON_LANGUAGES), 1.0)
