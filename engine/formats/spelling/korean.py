"""Korean names in Latin letters, after the Revised Romanisation (Ministry of Culture and Tourism, 2000)."""

import re

_INITIALS = "g,kk,n,d,tt,r,m,b,pp,s,ss,,j,jj,ch,k,t,p,h".split(",")  # noqa: SIM905
_VOWELS = "a,ae,ya,yae,eo,e,yeo,ye,o,wa,wae,oe,yo,u,wo,we,wi,yu,eu,ui,i".split(",")  # noqa: SIM905
_FINALS = ",g,kk,g s,n,n j,n h,d,l,l g,l m,l b,l s,l t,l p,l h,m,b,b s,s,ss,ng,j,ch,k,t,p,h".split(",")  # noqa: SIM905
_STOPPED = ",k,k,k,n,n,n,t,l,k,m,l,l,l,p,l,m,p,p,t,t,ng,t,t,k,t,p,t".split(",")  # noqa: SIM905
_NASAL = {"k": "ng", "t": "n", "p": "m"}
_ASPIRATED = {"g": "k", "d": "t", "b": "p", "j": "ch", "s": "s"}
_RESPELLINGS = {
    "g": "k", "d": "t", "b": "p", "r": "l", "ch": "j", "sh": "s", "ae": "e", "oe": "we", "eo": "o", "eu": "u",
    "oo": "u", "ou": "u", "woo": "u", "wu": "u", "ee": "i", "ui": "i", "eui": "i", "weo": "wo",
}  # fmt: skip
_RESPELT = re.compile("|".join(sorted(_RESPELLINGS, key=len, reverse=True)))
_PIECES = re.compile(r"([가-힣]+)|([^\W_가-힣]+)")


def readings(name: str) -> set[tuple[str, ...]]:
    """A folded name as syllables: as it is said, letter by letter, and each syllable by itself. ㅓ is eo or u."""
    spellings: list[list[str]] = [[], [], []]
    for word, other in _PIECES.findall(name):
        parts = _jamo(word)
        by_letter = [initial + vowel + _FINALS[final].replace(" ", "") for initial, vowel, final in parts]
        alone = [initial + vowel + _STOPPED[final] for initial, vowel, final in parts]
        for spelling, syllables in zip(spellings, (_pronounced(word), by_letter, alone), strict=True):
            spelling += syllables or [other]
    return {tuple(part.replace("eo", eo) for part in spelling) for spelling in spellings for eo in ("eo", "u")}


def romanised(name: str) -> str:
    """As it is said: 신라 is silla."""
    return re.sub("[가-힣]+", lambda word: "".join(_pronounced(word[0])), name)


def loose(latin: str) -> str:
    """One form for the official spelling, McCune-Reischauer's and the usual ones: Busan and Pusan, Woo and U."""
    return re.sub(r"([a-z])\1+", r"\1", _RESPELT.sub(lambda found: _RESPELLINGS[found[0]], latin))


def _jamo(word: str) -> list[tuple[str, str, int]]:
    codes = (ord(syllable) - ord("가") for syllable in word)
    return [(_INITIALS[code // 588], _VOWELS[code // 28 % 21], code % 28) for code in codes]


def _pronounced(word: str) -> list[str]:
    parts, syllables = _jamo(word), []
    initial = parts[0][0] if parts else ""
    for at, (_, vowel, final) in enumerate(parts, 1):
        end, following = _joined(final, *parts[at][:2]) if at < len(parts) else (_STOPPED[final], "")
        syllables.append(initial + vowel + end)
        initial = following
    return syllables


def _joined(final: int, initial: str, vowel: str) -> tuple[str, str]:
    """A syllable's last sound and the next one's first: liaison, aspiration, palatalisation and assimilation."""
    kept, _, last = _FINALS[final].rpartition(" ")
    end = _STOPPED[final]
    if last == "h":
        if initial in _ASPIRATED:
            return kept, _ASPIRATED[initial]
        if not initial:
            return "", kept.replace("l", "r")
    if not initial and last != "ng":
        return kept, ({"d": "j", "t": "ch"} if vowel == "i" else {}).get(last, last.replace("l", "r"))
    if initial == "h" and last in _ASPIRATED:
        return kept, "ch" if last == "d" and vowel in ("i", "yeo") else _ASPIRATED[last].replace("s", "t")
    if (end, initial) in (("n", "r"), ("l", "n"), ("l", "r")):
        return "l", "l"
    if end and initial in ("n", "m", "r"):
        return _NASAL.get(end, end), initial.replace("r", "n")
    return end, initial
