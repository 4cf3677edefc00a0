"""What Unicode says of characters: their normal forms, and which of them show nothing."""

import re
import unicodedata
from typing import Literal

# Each piece runs on through the marks, and the Korean vowels and finals, that may combine with its last letter.
_PIECE = re.compile(r".{1,256}(?:[^\w\0-\x7f]|[\u1160-\u11ff\ud7b0-\ud7ff\uff9e\uff9f]){0,32}", re.DOTALL)
_UNSEEN_CATEGORIES = frozenset({"Cc", "Cf", "Zl", "Zp", "Zs"})
# The rest of Unicode's default ignorable code points, then noncharacters, and symbols that are drawn as a blank.
_UNSEEN = re.compile(
    r"""[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2065\u3164\ufe00-\ufe0f\uffa0\ufff0-\ufff8\U000e0000-\U000e0fff]
    | [\ufdd0-\ufdef\ufffe\uffff] | [\u2800\ufffc\U00013441\U00013442\U00016fe4\U0001d159]""",
    re.VERBOSE,
)


def normalized(form: Literal["NFC", "NFKC", "NFKD"], text: str) -> str:
    """A normal form, made a piece at a time, since Python takes quadratic time to sort a run of combining marks."""
    return text if text.isascii() else "".join(unicodedata.normalize(form, piece) for piece in _PIECE.findall(text))


def is_blank(text: str) -> bool:
    """Whether text shows nothing: it has only spaces, controls, joiners, fillers, variation selectors and the like."""
    return all(unicodedata.category(each) in _UNSEEN_CATEGORIES or _UNSEEN.match(each) for each in text)
