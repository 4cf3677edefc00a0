"""Languages by Whisper's codes, and choosing one for a sound from the model's probabilities and a prior."""

from collections.abc import Mapping

# How each language's name starts, in English and in itself, as UltraStar and karaoke MIDI files write it.
NAME_STARTS = {
    "ar": "ara", "bn": "ben", "cs": "cze ces", "da": "dan", "de": "ger deu", "el": "gre ell", "en": "eng",
    "es": "spa esp", "fa": "per far", "fi": "fin suo", "fr": "fre fra", "he": "heb", "hi": "hin", "hu": "hun mag",
    "id": "ind", "it": "ita", "ja": "jap jp 日本", "ko": "kor 한국", "ms": "malay", "nl": "dut ned", "no": "nor",
    "pl": "pol", "pt": "por", "ro": "rom", "ru": "rus рус", "sv": "swe sve", "ta": "tam", "th": "tha", "tl": "tag fil",
    "tr": "tur", "uk": "ukr", "vi": "vie", "zh": "chi man zho 中",
}  # fmt: skip
# Whisper hears Welsh, Hawaiian, Javanese, Latin and Nynorsk in any band, so other languages need stronger evidence.
COMMON_LANGUAGES = frozenset(NAME_STARTS)
UNEXPECTED_ODDS = 0.02  # Of a language that the prior leaves out, against its likeliest.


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
