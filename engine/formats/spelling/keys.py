"""Search keys: the forms in which a name and what is typed for it are compared.

A key is one letter for its kind, then the text: `w` as it is written, `j` in loose romaji, `k` in loose Korean, and
`z` in pinyin or any other script's plain transliteration. A Latin name has only the first kind.
"""

import re
import string
from collections.abc import Callable, Iterator, Sequence

from anyascii import anyascii

from engine.formats.characters import normalized
from engine.formats.spelling import chinese, japanese, korean
from engine.formats.spelling.scripts import HAN, HAN_RANGES, HANGUL, KANA, KANA_RANGES, NOT_LATIN, as_typed, letters
from engine.formats.text import printable

LONGEST_KEY = 24  # Characters that are compared from where a word starts.
WHOLE = "0"  # Marks the key of a whole title or alias.
SHORTEST_KOREAN = 6  # Letters. Shorter English words would too often be alike in that form: bad and pat.
ASIDES = re.compile(r"\s*[(\[【].*?[)\]】]|\s+(?:feat|ft)\b.*")
_LOOSE: dict[str, Callable[[str], str]] = {"j": japanese.loose, "k": korean.loose, "z": chinese.loose}
_UNSPACED = f"{HAN_RANGES}{KANA_RANGES}가-힣"
_STARTS = re.compile(rf"^|(?=[{_UNSPACED}])|(?<=[{_UNSPACED}\W_])(?=\w)")
_FULL_WIDTH = {ord(mark): ord(mark) + 0xFEE0 for mark in string.punctuation}  # So that FTS5 keeps them in a token.


def keys_of(text: str) -> set[str]:
    """The keys of a whole name. Two texts that share one may be the same name, in two scripts or spellings."""
    keys = whole_keys(text)
    if NOT_LATIN.search(typed := as_typed(printable(text))):
        return keys
    return keys | {key for key in typed_sounds(typed) if key[0] != "k" or len(key) > SHORTEST_KOREAN}


def whole_keys(name: str, reading: str = "") -> set[str]:
    """Those keys as a song has them, where a Latin name has no sounds. `reading` is from its sort tag."""
    return _whole(name, list(_sounds(name, reading))) | (_whole(reading, []) if reading else set())


def stored_keys(name: str, reading: str = "", *, whole: bool) -> set[str]:
    """A key from each place where a word starts, to be looked up by prefix. With `whole`, the whole name's too."""
    sounds = list(_sounds(name, reading))
    keys = {_key(kind, parts[at : at + LONGEST_KEY]) for kind, parts in sounds for at in range(len(parts))}
    for word in chinese.simplified(as_typed(f"{name} {reading}")).split():
        keys |= {written_key(word[start.start() :]) for start in _STARTS.finditer(word)}
    keys = {key[: 1 + LONGEST_KEY] for key in keys if len(key) > 1}
    if whole:
        bare = ASIDES.sub("", normalized("NFKC", name))
        entire = _whole(name, sounds) | _whole(reading, []) | (whole_keys(bare) if bare != name else set())
        keys |= {WHOLE + key for key in entire}
    return keys


def written_key(word: str) -> str:
    """Of a typed word whose Han characters are simplified."""
    return "w" + word.translate(_FULL_WIDTH)


def typed_sounds(typed: str) -> set[str]:
    """The keys of what folded text in Latin letters or in kana may sound like. It needs no dictionary."""
    if not (latin := letters(japanese.romaji(typed) if KANA.search(typed) else typed)).isascii():
        return set()
    if KANA.search(typed):
        return {"j" + japanese.loose(latin)} - {"j"}
    keys = {"j" + japanese.loose_if_romaji(latin), "k" + korean.loose(latin), "z" + chinese.loose(latin)}
    return {key for key in keys if len(key) > 1}


def romanised(name: str, *, hint: str = "") -> str:
    """A name in ASCII. `hint` is text such as its artist, whose kana shows that a name of kanji is Japanese."""
    name = normalized("NFKC", printable(name))
    if KANA.search(name) or (HAN.search(name) and (KANA.search(hint) or japanese.is_read_whole(name))):
        name = japanese.romanised(name)
    elif HAN.search(name):
        name = " ".join(chinese.pinyin(korean.romanised(as_typed(name))))
    return anyascii(korean.romanised(name))


def _whole(name: str, sounds: Sequence[tuple[str, Sequence[str]]]) -> set[str]:
    written = chinese.simplified(as_typed(printable(name)))
    keys = {written_key(letters(written) or written.replace(" ", "")), *(_key(kind, parts) for kind, parts in sounds)}
    return {key for key in keys if len(key) > 1}


def _key(kind: str, parts: Sequence[str]) -> str:
    text = "".join(parts)
    return kind + _LOOSE[kind](letters(japanese.romaji(text) if kind == "j" else text))


def _sounds(name: str, reading: str = "") -> Iterator[tuple[str, Sequence[str]]]:
    """Each way to say a name, by kind, in the parts at which a search may start."""
    name = normalized("NFKC", printable(name))
    typed, said = as_typed(name), as_typed(reading)
    found: dict[str, set[tuple[str, ...]]] = {}
    if HANGUL.search(typed):
        found["k"] = korean.readings(typed)
    if KANA.search(typed) or HAN.search(typed):
        found["j"] = japanese.readings(name)
    if HAN.search(typed) and not KANA.search(typed.replace("の", "")):  # Which Chinese borrows for 的.
        found["z"] = chinese.readings(typed.replace("の", "的"))
    if not found and NOT_LATIN.search(typed):
        found["z"] = {tuple(anyascii(name).lower().split())}
    if KANA.search(said):
        yield "j", japanese.syllables(said)
    elif NOT_LATIN.search(said):
        yield from _sounds(reading)
    elif said:
        yield from ((kind, said.split()) for kind in found)
    yield from ((kind, parts) for kind, ways in found.items() for parts in ways)
