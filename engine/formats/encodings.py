"""Tells which encoding some bytes are in. Every reader of text asks here.

A byte-order mark decides, then valid UTF-8, then what the text declares. Among the old code pages, chardetng (the
detector of Firefox) chooses. It errs on a word or two, so plain Western text and plain Japanese are not put to it.
"""

import codecs
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from engine.formats.characters import normalized

ENOUGH = 24  # With so many bytes outside ASCII, the detector needs no help.
SAMPLE = 1 << 16  # Bytes that it is shown.
MOST_LINES = 4096  # Of those outside ASCII, the first so many are looked at.
STRAY_SHARE = 0.25  # Of the lines outside ASCII, this many may be damaged in a code page that fits the rest.

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# As UltraStar, LRC, ABC and XML declare it.
_DECLARED = re.compile(
    rb"""(?:^|[\r\n])[ \t]*(?:\#[ \t]*encoding[ \t]*: | \[(?:encoding|charset): | (?:%%|I:)[ ]*(?:abc-charset|encoding)
    | <\?xml[^>]*encoding[ ]*=[ ]*["'])[ \t]*([\w-]{3,20})""",
    re.IGNORECASE | re.VERBOSE,
)
# Programs write a standard's name and mean Windows' larger set.
_SUPERSETS = {
    "shift_jis": "cp932",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "euc_kr": "cp949",
    "big5": "cp950",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
}
_SINGLE_BYTE = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp1255", "cp1256", "cp874", "koi8-u")
_PAGES = (*_SINGLE_BYTE, "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp866", "iso8859-2", "big5hkscs")
# The script of nearby text, and the country whose code pages the detector should then expect.
_COUNTRIES = (("[ぁ-ヶ]", b"jp"), ("[가-힣]", b"kr"), ("[А-я]", b"ru"), ("[Α-ω]", b"gr"), ("[ก-ฮ]", b"th"))
_STRAY_RUN = re.compile("[\udc80-\udcff]{4,}")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") for byte in range(0x80, 0x100)}
_PAGES_OF = {
    b"jp": ("cp932", "euc_jp"),
    b"kr": ("cp949",),
    b"ru": ("cp1251", "koi8-u", "cp866"),
    b"gr": ("cp1253",),
    b"th": ("cp874",),
}
# What another code page looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"""[\ufffdƒˆ˜†‡‰¤¦¨¬¯¸‚ŠšŽžŸýÝ]
    | [¡-ª¬-º¼-ÿŒœ]{3} | (?<![A-Za-z])(?![‘’“”„«»…–—\xa0]{2})[^\0-\x7f]{2}(?![A-Za-z])
    | [£¥§©±³¶¹¼½¾¢÷][A-Za-z] | [A-Za-z][£¥§©±³¶¹¼½¾¢¿¡µ÷] | [¿¡][a-z](?![^\n]*[?!]) | [a-z][»«®ºª][a-z]
    | [ìùò][a-zà-ÿ] | \wþ | õ(?!e) | û\b | [^\Wcv]ê\b | ê[dkbpgjzw] | [^\Wr]æ\b | [œŒ](?![ui]) | ñ(?![aeiouáéíóú])
    | [èÈ][aeiouáíkj] | \b[èÈ]\w | [aeiou]è | ø[áéíý] | [aeiou]ø | [aeiou]æ | \b[pt]ø[ei] | ð[^\W aeiursn]
    | [çü]\w*ð""",
    re.VERBOSE,
)
# Kana, full-width forms and the common kanji. Accented Latin letters give kanji that are glued to Latin ones.
_JAPANESE_BYTES = re.compile(rb"(?:[\0-\x7f]|[\x81-\x83\x88-\x98][\x40-\xfc])*")
_JAPANESE = re.compile(
    r"[ぁ-ヶ]{2}|[Ａ-ｚ]{2}|(?<![\w’])[ぁ-鿿]{2,}(?![A-Za-z])|^[^A-Za-z\n]*(?<!\d)[ぁ-鿿][^A-Za-z\n]*$", re.MULTILINE
)


def encoding_of(data: bytes, *, hint: str = "") -> str:
    """The codec that reads `data`, but for a few stray bytes. `hint` is nearby text, such as the file's name."""
    if encoding := next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data):
        return encoding
    if data.isascii():
        return "iso2022_jp_ext" if b"\x1b$B" in data else "utf-8"
    if encoding := _spelling(data, hint):
        return encoding
    if _is_utf8(data):
        return "utf-8"
    return _declared(data) or _code_page(data, hint)


def decode(data: bytes, encoding: str) -> str:
    """Text, whatever the damage. A stray byte in UTF-8 is taken for Windows-1252, and any other is left out."""
    if not encoding.startswith("utf-8"):
        return data.decode(encoding, "ignore")
    text = codecs.getincrementaldecoder(encoding)("surrogateescape").decode(data, final=not _is_cut(data))
    if runs := [_bytes(run) for run in islice(_STRAY_RUN.finditer(text), MOST_LINES)]:  # Words in a code page.
        page = _code_page(b"\n".join(runs), "")
        text = _STRAY_RUN.sub(lambda run: _bytes(run).decode(page, "ignore"), text, count=len(runs))
    return text.translate(_STRAY_BYTES)


def _bytes(run: re.Match[str]) -> bytes:
    return run[0].encode(errors="surrogateescape")


def _is_cut(data: bytes) -> bool:
    """Whether UTF-8 ends within a character, as in a field of fixed length."""
    return bool(re.search(rb"[\x80-\xbf] ?[\xc2-\xf4]\Z|[\xe0-\xf4][\x80-\xbf]\Z", data[-3:]))


def _unmarked_utf16(data: bytes) -> str | None:
    """ASCII in UTF-16 has a zero in every other byte."""
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= min(len(data), 4096) / 8 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _spelling(data: bytes, hint: str) -> str | None:
    """The encoding in which a line of the text is part of the hint."""
    if hint.isascii():
        return None
    hint = normalized("NFC", hint).casefold()
    lines = [line.strip() for line in _foreign_lines(data)[:8]]
    for encoding in ("utf-8", *_PAGES):
        if any((text := _strictly(line, encoding)) and text.casefold() in hint for line in lines):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    """Valid, or nearly so. Pairs of bytes in a code page may be valid by chance, but then are of no one alphabet."""
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(data, final=not _is_cut(data))
    valid = len(text.encode(errors="ignore").decode())
    strays, good = len(text) - valid, valid - len(text.encode("ascii", "ignore"))
    if not strays or good >= 4 * strays + 2:
        return bool(good)
    whole_lines = any(_strictly(line, "utf-8") for line in _foreign_lines(data))
    if good < strays or not (whole_lines or re.search(r"[a-z][^\0-\x7f\udc80-\udcff][a-z]|[ぁ-힣]{2}", text)):
        return False
    latin = re.search(r"[A-Za-z][À-ž’]|[À-ž][a-z]", text)
    return bool(latin or re.search("[А-я]{3}|[ぁ-힣]{2}", text))


def _declared(data: bytes) -> str | None:
    """A declaration is believed unless the bytes refute it, since editors convert a file and leave it standing."""
    declared = _DECLARED.search(data[:4096])
    encoding = _codec(declared[1].decode()) if declared else None
    return encoding if encoding and not encoding.startswith("utf") and _strictly(data, encoding) else None


def _code_page(data: bytes, hint: str) -> str:
    lines = _foreign_lines(data)
    sample = b"\n".join(lines)[:SAMPLE]
    if _high_bytes(sample) < ENOUGH:
        if _JAPANESE_BYTES.fullmatch(sample) and _JAPANESE.search(_strictly(sample, "cp932") or ""):
            return "cp932"
        if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
            return "cp1252"
    country = next((country for letters, country in _COUNTRIES if re.search(letters, hint)), None)
    # One impossible byte rules a code page out, so those that single lines suggest are tried without the bad lines.
    for encoding, _ in Counter(_guess(line, country) for line in lines[:64]).most_common(2):
        whole = [line for line in lines if _strictly(line, encoding)]
        mostly = 0 < len(lines) - len(whole) <= max(1, STRAY_SHARE * len(lines)) < len(whole)
        if mostly and _high_bytes(rest := b"\n".join(whole)) >= ENOUGH and _guess(rest, country) == encoding:
            return encoding
    return _guess(sample, country)


def _guess(data: bytes, country: bytes | None) -> str:
    try:
        from chardetng_py import EncodingDetector
    except ImportError:  # Where it has no wheel.
        return _guess_without_chardetng(data[:SAMPLE], country)

    detector = EncodingDetector()
    detector.feed(data[:SAMPLE], last=False)  # So that a last character may be cut in half.
    return _codec(detector.guess(tld=country, allow_utf8=False)) or "cp1252"


def _guess_without_chardetng(data: bytes, country: bytes | None) -> str:
    from charset_normalizer import from_bytes

    if len(re.findall("[ぁ-ん]", _strictly(data, "euc_jp") or "")) > len(data) / 8:  # It takes these for Chinese.
        return "euc_jp"
    for pages in (_PAGES_OF.get(country or b"", ()), _PAGES):
        if pages and (best := from_bytes(data, cp_isolation=list(pages), preemptive_behaviour=False).best()):
            return _codec(best.encoding) or "cp1252"
    return "cp1252"


def _codec(name: str) -> str | None:
    """Python's name for an encoding, or None if it is none that text is saved in."""
    try:
        name = codecs.lookup(re.sub(r"(?i)^(?:win(?:dows)?-?|cp-)(?=\d)", "cp", name)).name
    except LookupError:
        return None
    known = re.match(r"utf|cp|iso|koi|mac|euc|gb|big5|shift|tis", name)
    return _SUPERSETS.get(name, name) if known else None


def _foreign_lines(data: bytes) -> list[bytes]:
    lines = (line[0] for line in re.finditer(rb"[^\r\n]+", data))
    return list(islice((line for line in lines if not line.isascii()), MOST_LINES))


def _high_bytes(data: bytes) -> int:
    return len(data) - len(data.decode("ascii", "ignore"))


def _strictly(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def decode_together(fields: Sequence[bytes], *, hint: str = "") -> list[str]:
    """Short texts of one file, which say more of their code page together than each alone. Some may be UTF-8."""
    legacy = [field for field in fields if not _is_plainly_utf8(field)]
    encoding = encoding_of(b"\n".join(legacy).replace(b"\0", b"\n"), hint=hint)
    return [decode(field, "utf-8" if _is_plainly_utf8(field) else encoding) for field in fields]


def _is_plainly_utf8(field: bytes) -> bool:
    """One or two characters of a code page may be valid UTF-8 by chance."""
    text = _strictly(field, "utf-8")
    return text is not None and bool(text.isascii() or re.search(r"[A-Za-z]|[^\0-\u07ff]|[^\0-\x7f]{3}", text))
