"""Chinese names in Simplified characters and in pinyin. Each table is loaded by the first name that needs it."""

import importlib.util
import re
from functools import cache
from pathlib import Path

from anyascii import anyascii

from engine.formats.spelling.scripts import HAN, HAN_RANGES
from engine.formats.text import fold

LONGEST_PHRASE = 6  # Characters. Longer ones are proverbs.
_INTERCHANGED = {"著": "着", "妳": "你", "祢": "你"}  # Distinct in OpenCC, but one word in titles.
_PIECES = re.compile(rf"[{HAN_RANGES}]+|[^\W_{HAN_RANGES}]+")


def simplified(text: str) -> str:
    """With one form for each Han character, so that Traditional, Simplified and Japanese writing come out alike."""
    return text.translate(variants()) if HAN.search(text) else text


@cache
def variants() -> dict[int, str]:
    """That form, by code point. It ignores context, so a part of a name converts as it does within the whole."""
    from opencc import OpenCC

    characters = [chr(code) for code in range(ord("㐀"), ord("鿿") + 1)]
    to_simplified, from_japanese = OpenCC("t2s").convert, OpenCC("jp2t").convert
    forms = to_simplified(from_japanese(to_simplified("\n".join(characters)))).split("\n")
    pairs = zip(characters, (_INTERCHANGED.get(form, form) for form in forms), strict=True)
    return {ord(character): form for character, form in pairs if form != character}


def readings(name: str) -> set[tuple[str, ...]]:
    """A folded name as syllables without tones: by its phrases, and by each character's commonest sound."""
    alone = (part for piece in _PIECES.findall(name) for part in (piece if HAN.match(piece) else [piece]))
    return {tuple(pinyin(name)), tuple(anyascii(part).lower() for part in alone)}


def pinyin(name: str) -> list[str]:
    """The likeliest reading, by the longest phrases: 音乐 is yin yue, and 快乐 is kuai le."""
    sounds = []
    for piece in _PIECES.findall(name):
        if not HAN.match(piece):
            sounds.append(anyascii(piece).lower())
            continue
        phrases, simple, at = _phrases(), simplified(piece), 0
        while at < len(piece):
            size = next((size for size in range(LONGEST_PHRASE, 1, -1) if simple[at : at + size] in phrases), 0)
            read = re.findall(r'\[ ?"([^"]+)', fold(phrases[simple[at : at + size]].decode())) if size else []
            sounds += read or [anyascii(simple[at]).lower()]
            at += len(read) or 1
    return sounds


def loose(latin: str) -> str:
    """Without tone numbers, and with the v that keyboards have for ü as u."""
    return re.sub(r"(?<=[a-z])[1-5](?!\d)", "", latin).replace("v", "u")


@cache
def _phrases() -> dict[str, bytes]:
    """From pypinyin's table, unparsed. Importing the package would take 56 MB."""
    spec = importlib.util.find_spec("pypinyin")
    assert spec is not None
    table = Path(str(spec.origin)).with_name("phrases_dict.json").read_bytes()
    return {found[1].decode(): found[2] for found in re.finditer(rb'"([^"]+)":\s*(\[[^:]+\])', table)}
