"""Text as people save it, and text as people search for it."""

import re
from collections.abc import Sequence

from engine.errors import TextError
from engine.formats.characters import normalized
from engine.formats.encodings import decode, decode_together, encoding_of

# What PowerShell's `>>` leaves at the end of a file that was not UTF-16.
_APPENDED_UTF16 = re.compile(rb"([^\0]{4,}?)(?:\xff\xfe)?((?:[\t\n\r -~]\0){4}.*)", re.DOTALL)
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")  # As in what a terminal program wrote to a file.
_WINDOWS_TO_LATIN_1 = {ord(bytes([code]).decode("cp1252", "ignore") or chr(code)): code for code in range(0x80, 0xA0)}
_TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)}
_UNACCENTED = str.maketrans({"ø": "o", "đ": "d", "ł": "l", "æ": "ae", "œ": "oe", "ı": "i", "’": "'"})
_ACCENT = re.compile("[\u0300-\u036f]")  # Not the kana voicing marks: が is another syllable than か.


def decode_text(data: bytes, *, hint: str = "") -> str:
    """A text file in any common encoding, with its line ends made uniform. `hint` is nearby text, such as its name."""
    appended = _APPENDED_UTF16.fullmatch(data) if b"\0" in data else None
    marked = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    if appended and len(appended[2]) % 2 == 0 and not marked and re.search(rb"[ -~]{4}", appended[1]):
        text = decode_text(appended[1], hint=hint) + decode(appended[2], "utf-16-le")
    else:
        text = decode(data, encoding_of(data, hint=hint))
    if "\0" in text.rstrip("\0"):
        raise TextError("This is not a text file.", code="not_text")
    return _COLOURS.sub("", text).rstrip("\0\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def fold(text: str) -> str:
    """Text for comparing: without case, accents or width, and with katakana as hiragana."""
    plain = _ACCENT.sub("", normalized("NFKD", text).casefold())
    return " ".join(normalized("NFC", plain).translate(_TO_HIRAGANA).translate(_UNACCENTED).split())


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


def repaired(texts: Sequence[str], *, hint: str = "") -> list[str]:
    """The fields of one file, where old programs wrote the local code page into what is meant to be Latin-1."""
    plain = {text: text.translate(_WINDOWS_TO_LATIN_1) for text in texts if not text.isascii()}
    suspect = {text: latin.encode("latin-1") for text, latin in plain.items() if max(latin) <= "\xff"}
    if not suspect:
        return list(texts)
    hint = "\n".join([hint, *(text for text in plain if text not in suspect)])
    read = dict(zip(suspect, decode_together(list(suspect.values()), hint=hint), strict=True))
    return [read.get(text, text) for text in texts]
