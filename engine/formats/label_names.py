"""What people call the sections of a song, in label files."""

import re
from typing import Literal

from engine.structure.sections import SectionName

Meaning = SectionName | Literal["other", "end"]

_CHORUS = "chorus(?:es)?|refrain|hook|sabi|estribillo|coro|ritornello|refrão|refrein|refren|refräng|припев"
_EASTERN_CHORUS = "サビ|さび|副歌|후렴|코러스"
_BEFORE = "pr[eé]|before|(?:into|to)(?: the)?|пред|пре"
_NOT = "post|after|no|non|not|without"


def _words(latin: str, eastern: str) -> re.Pattern[str]:
    """Any of some whole words, or any of some others wherever they stand, since their scripts have no spaces."""
    return re.compile(rf"(?<![a-zà-ÿа-я])(?:{latin})(?![a-zà-ÿа-я])|{eastern}")


# The first word in a label decides, so "Chorus (no drums)" is a chorus and "Solo over the chorus" is not.
_MEANINGS: tuple[tuple[Meaning, re.Pattern[str]], ...] = (
    ("end", _words(rf"^(?:end|silence|fin)$|end of|(?:{_CHORUS})[ -]+(?:ends?|out|stop)$", "サビ終")),
    (
        "pre-chorus",
        _words(rf"(?:{_BEFORE})\W?(?:{_CHORUS})|pre$|build(?:\W?up)?", "bメロ|サビ前|[导導]歌|프리 ?코러스"),
    ),
    ("other", _words(rf"(?:{_NOT})\W?(?:the )?(?:{_CHORUS})", "サビ後")),
    ("chorus", _words(rf"(?:last|final)?(?:{_CHORUS})(?:[a-dx])?", _EASTERN_CHORUS)),
    ("intro", _words("intro|introduction|вступление", "イントロ|前奏|인트로|전주")),
    ("verse", _words("verse|couplet|strophe|estrofa|strofa|verso|куплет", "aメロ|主歌|벌스")),
    ("bridge", _words("bridge|middle(?: eight)?|pont|puente|ponte", "[cd]メロ|ブリッジ|[桥橋]段|브릿지")),
    ("instrumental", _words("instrumental|inst|interlude|solo|проигрыш", "[間间]奏|ソロ|간주")),
    ("outro", _words("outro|ending|coda", "アウトロ|エンディング|[後后尾]奏|아웃트로|후주")),
)


def meaning_of(label: str) -> Meaning:
    """The section that a label in lower case names, or "end" if it only marks where one stops."""
    found = [(match.start(), meaning) for meaning, words in _MEANINGS if (match := words.search(label))]
    return min(found, key=lambda pair: pair[0])[1] if found else "other"
