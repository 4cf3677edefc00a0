"""Japanese names in kana and in romaji. The dictionary, IPADIC, is loaded by the first name that is read."""

import re
import threading
from functools import cache
from typing import Any, NamedTuple

from anyascii import anyascii

from engine.formats.spelling.scripts import HAN, KANA
from engine.formats.text import fold

READINGS = 3  # The likeliest, since 明日 is both ashita and asu.
PARSES = 12  # Many differ only in grammar.
_PART_OF_SPEECH, _READING, _PRONUNCIATION = 0, 7, 8  # IPADIC's fields. Unknown words have no reading.
_SMALL = dict(zip("ゃゅょぁぃぅぇぉっー", ("<ya", "<yu", "<yo", "<a", "<i", "<u", "<e", "<o", ">", ""), strict=True))
_VOICED = str.maketrans("かきくけこさしすせそたちつてとはひふへほ", "がぎぐげござじずぜぞだぢづでどばびぶべぼ")
# Hepburn as Kunrei-shiki, and the particles は, へ and を as they are said.
_RESPELLINGS = {
    "shi": "si", "sh": "sy", "tchi": "ti", "tch": "ty", "chi": "ti", "ch": "ty", "cy": "ty", "tsu": "tu", "fu": "hu",
    "ji": "zi", "jy": "zy", "j": "zy", "di": "zi", "du": "zu", "dzu": "zu", "v": "b", "ha": "wa", "he": "e", "wo": "o",
}  # fmt: skip
_RESPELT = re.compile("|".join(sorted(_RESPELLINGS, key=len, reverse=True)))
_DOUBLED = re.compile(r"([a-z])\1+")
_LONG = re.compile(r"(?<=o)(?:[ou]|h(?![aiueoy]))+|(?<=e)[ei]+")
_ONSET = r"(?:t?ch|sh|ts|dz|cy|[kgsztdnhbpmrfvj]y?|[wy])"
_ROMAJI = re.compile(rf"(?:{_ONSET}?[aiueo]|n|m(?=[bp])|(?<=o)h|\d)++(?P<unfinished>{_ONSET}|c)?")
_UNFINISHED = {"sh": "s", "ch": "t", "tch": "t", "c": "t", "ts": "t", "j": "z", "v": "b"}
_tagging = threading.Lock()  # MeCab keeps one sentence at a time.


class _Word(NamedTuple):
    written: str
    fields: list[str]

    @property
    def known(self) -> bool:
        return len(self.fields) > _PRONUNCIATION

    def sound(self, field: int = _READING) -> str:
        return self.fields[field] if self.known else self.written

    def kana(self, field: int = _READING) -> str:
        return fold(self.sound(field))


def readings(name: str) -> set[tuple[str, ...]]:
    """The likely ways to read a name, each as words in hiragana. A word that the dictionary lacks is cut into kana."""
    parses = _parses(name, PARSES if HAN.search(name) else 1)
    distinct: dict[str, list[_Word]] = {}
    for parse in parses:
        if len(distinct) < READINGS:
            distinct.setdefault("".join(word.sound() for word in parse), parse)
    found = {tuple(part for word in parse for part in _parts(word)) for parse in distinct.values()}
    return found | {tuple(_with_rendaku(parses[0]))}


def syllables(kana: str) -> list[str]:
    """Each kana with the small ones that follow it. Other text stays whole."""
    return re.findall("[ぁ-ゖ][ぁぃぅぇぉゃゅょー]*|[^ぁ-ゖ]+", kana)


def is_read_whole(name: str) -> bool:
    """Whether the dictionary knows every word of a name of kanji, and not mostly as single characters."""
    words = [word for word in _parses(name, 1)[0] if HAN.search(word.written)]
    return all(word.known for word in words) and len(words) <= 1 + len(HAN.findall(name)) // 2


def romanised(name: str) -> str:
    """In Hepburn, a word at a time, with the particles as they are said."""
    words = (word.kana(_PRONUNCIATION if word.fields[0] == "助詞" else _READING) for word in _parses(name, 1)[0])
    return romaji(re.sub("(?<=っ) | (?=[っんゃゅょー])", "", " ".join(words)))


def romaji(text: str) -> str:
    """Folded text with its kana in Hepburn."""
    latin = text.translate(_kana_table())
    if "<" in latin:
        latin = re.sub(r"(?<![kgsztdnhbpmrfv])u<(?=[aieo])", "w", latin)
        latin = re.sub(r"(?:(?<=sh)|(?<=ch)|(?<=j))i<y|[aiueo]?<", "", latin)
    return re.sub(">+([b-df-hj-np-tv-z]?)", r"\1\1", latin) if ">" in latin else latin


def loose(latin: str) -> str:
    """One form for every system of romaji, whatever is done about long vowels, doubled consonants and particles."""
    latin = _DOUBLED.sub(r"\1", re.sub("m(?=[bpm])", "n", latin))
    return _DOUBLED.sub(r"\1", _LONG.sub("", _RESPELT.sub(lambda found: _RESPELLINGS[found[0]], latin)))


def loose_if_romaji(latin: str) -> str:
    """The same for typed letters, which may stop within a syllable. Empty if they cannot be Japanese."""
    if not (found := _ROMAJI.fullmatch(_DOUBLED.sub(r"\1", latin))):
        return ""
    unfinished = found["unfinished"] or ""
    return loose(latin.removesuffix(unfinished).rstrip(unfinished[:1])) + _UNFINISHED.get(unfinished, unfinished)


def _parts(word: _Word) -> list[str]:
    return [word.kana()] if word.known else syllables(word.kana())


def _with_rendaku(parse: list[_Word]) -> list[str]:
    """The second noun of a compound is often voiced: 千本桜 is senbon-zakura."""
    parts: list[str] = []
    for before, word in zip([None, *parse], parse, strict=False):
        joined = before and before.fields[_PART_OF_SPEECH] == word.fields[_PART_OF_SPEECH] == "名詞"
        voiced = joined and word.known and not KANA.match(word.written)
        parts += [word.kana()[0].translate(_VOICED) + word.kana()[1:]] if voiced else _parts(word)
    return parts


def _parses(name: str, most: int) -> list[list[_Word]]:
    with _tagging:
        text = _tagger().nbest(name, most)
    parses: list[list[_Word]] = [[]]
    for line in text.split("\n"):
        written, tab, fields = line.partition("\t")
        if tab:
            parses[-1].append(_Word(written, fields.split(",")))
        else:
            parses.append([])
    return [parse for parse in parses if parse] or [[]]


@cache
def _kana_table() -> dict[int, str]:
    return {code: _SMALL.get(chr(code), anyascii(chr(code))) for code in (*range(ord("ぁ"), ord("ゖ") + 1), ord("ー"))}


@cache
def _tagger() -> Any:  # noqa: ANN401
    import fugashi
    import ipadic

    return fugashi.GenericTagger(ipadic.MECAB_ARGS)
