"""Which script a name is in, and its form as a keyboard types it."""

import re

from engine.formats.text import fold

HAN_RANGES = "㐀-䶿一-鿿々〆〇\U00020000-\U0003134f"
KANA_RANGES = "ぁ-ゖゝゞァ-ヺー-ヾ"
HAN, KANA, HANGUL = (re.compile(f"[{ranges}]") for ranges in (HAN_RANGES, KANA_RANGES, "가-힣"))
NOT_LATIN = re.compile(r"[^\W\0-\u036f\u1e00-\u1eff]")
_PLAIN = {"-": "‐‑‒–—―−", "'": "‘‚‛′ʼʻ´", '"': "“”„‟″«»", "~": "〜⁓", "": "\xad\u200b\u2060\ufe0e\ufe0f"}
_TYPOGRAPHIC = {ord(mark): plain for plain, marks in _PLAIN.items() for mark in marks}


def as_typed(text: str) -> str:
    """Folded text with plain hyphens and quotes."""
    return fold(text.translate(_TYPOGRAPHIC))


def letters(text: str) -> str:
    """Only the letters and digits."""
    return re.sub(r"[\W_]+", "", text)
