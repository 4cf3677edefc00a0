"""Text as people save it, and text as people search for it."""

import codecs
import re
import unicodedata

from engine.errors import TextError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_KANA = re.compile("[ぁ-んァ-ヶ]")
# Accented Latin letters read as Shift-JIS give single kanji that are glued to Latin letters. Japanese gives runs.
_KANJI_RUN = re.compile("(?<![A-Za-z一-鿿])[一-鿿]{2,}(?![A-Za-z])")
_KANJI = re.compile("[一-鿿]")
_NOT_WESTERN = re.compile("[À-ÿ]{4}|[ƒˆ˜†‡‰¤¦¨¬¯¸]")
_TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)}
_UNACCENTED = str.maketrans({"ø": "o", "đ": "d", "ł": "l", "æ": "ae", "œ": "oe", "ı": "i", "’": "'"})
_ACCENT = re.compile("[\u0300-\u036f]")  # Not the kana voicing marks: が is another syllable than か.


def decode_text(data: bytes) -> str:
    """A text file in UTF-8, UTF-16, Windows-1252 or Shift-JIS, with its line ends made uniform."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if encoding:
        text = _attempt(data, encoding)
        if text is None:
            raise TextError("This text is damaged: it is not in the encoding that it starts with. Save it as UTF-8.")
    else:
        text = _attempt(data, "utf-8")
        text = _legacy(data) if text is None else text
    if "\0" in text.rstrip("\0"):
        raise TextError("This is not a text file.")
    return re.sub("\r\n?", "\n", text.rstrip("\0\x1a").lstrip("\ufeff"))


def fold(text: str) -> str:
    """Text for comparing: without case, accents or width, and with katakana as hiragana."""
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", text).casefold())
    return " ".join(unicodedata.normalize("NFC", plain).translate(_TO_HIRAGANA).translate(_UNACCENTED).split())


def printable(text: str) -> str:
    """One line with no control characters, nor the lone surrogates of a file name that is not UTF-8."""
    try:
        text.encode()
    except UnicodeEncodeError:
        try:
            text = decode_text(text.encode(errors="surrogateescape"))
        except (TextError, UnicodeEncodeError):
            text = text.encode(errors="replace").decode()
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    """ASCII in UTF-16 has a zero in every other byte."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= min(len(data), 4096) / 8 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _legacy(data: bytes) -> str:
    japanese, western = _attempt(data, "cp932"), _attempt(data, "cp1252")
    if japanese is not None and (_KANA.search(japanese) or _KANJI_RUN.search(japanese)):
        return japanese
    if western is not None and not _NOT_WESTERN.search(western):
        return western
    if japanese is not None and (western is None or _KANJI.search(japanese)) and not re.search("[ｦ-ﾟ]", japanese):
        return japanese
    raise TextError("The encoding of this text is not UTF-8, UTF-16, Windows-1252 or Shift-JIS. Save it as UTF-8.")


def repaired(texts: list[str], *, hint: str = "") -> list[str]:
    """Fields that are meant to be Latin-1, where old programs wrote the local code page."""

    def one(text: str) -> str:
        try:
            return decode_text(text.encode("latin-1"))
        except (UnicodeEncodeError, TextError):
            return text

    return [one(text) for text in texts]
