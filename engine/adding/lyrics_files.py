"""Chooses a recording's words among the files beside it and its tags."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from engine.adding.neighbours import HEAD, lyrics_beside, not_used, small_file
from engine.errors import SabiError
from engine.formats.lines import Line
from engine.formats.lrc import read_lrc
from engine.formats.names import Tags
from engine.formats.scores.ultrastar import is_ultrastar
from engine.formats.text import decode_text, fold, printable
from engine.formats.version_names import bare_title

MOST_FILES = 8  # Of one recording's, so many are read.
NOTES_SHARE = 1 / 3  # A text file with this share of links, fields, track numbers and paragraphs is not lyrics.
_NOTE = re.compile(
    r"https?://|www\.|^[^:：]{1,30}[:：]\s*\S|^\d{1,3}[.)]? .*\d:\d\d|^\d{1,3}[.)] |^0\d |^\d+:\d\d |^.{300}"
    r"|\b(?:flac|mp3|kbps|ripped|encoded|download(?:ed|ing)?|torrent|copyright|licen[cs]ed?|readme)\b|©",
    re.IGNORECASE,
)
_KANA, _HAN = "[ぁ-ヶ]", "[一-鿿]"
_SCRIPTS = (_KANA, "[가-힣]", _HAN, "[А-я]", "[Α-ω]", "[ก-ฮ]", "[\u0590-\u06ff]", "[\u0900-\u0dff]")
_DERIVED = re.compile(r"latn|roma|pinyin|trans")


def lyrics_of(path: Path, tags: Tags, *, alone: bool = False) -> tuple[tuple[Line, ...], list[str]]:
    """The words, and a warning for each LRC file that cannot be read. An upload is `alone`: it has only its tags."""
    found: list[tuple[tuple[bool, ...], tuple[Line, ...]]] = []
    warnings: list[str] = []
    hint = f"{printable(path.name)}\n{tags.title}\n{tags.artist}"
    for file, language in [] if alone else lyrics_beside(path)[:MOST_FILES]:
        is_lrc = file.suffix.lower() == ".lrc"
        try:
            data = small_file(file)
            lines = () if is_ultrastar(data[:HEAD]) else read_lrc(decode_text(data, hint=hint))
        except SabiError as error:
            warnings += [not_used(file, error)] * is_lrc
            continue
        if lines and (is_lrc or not _are_notes(lines)):
            found.append((_merit(lines, language, tags, is_lrc=is_lrc), lines))
    with suppress(SabiError):
        if lines := read_lrc(tags.lyrics):  # It comes last, so a file that is as good is preferred.
            found.append((_merit(lines, "", tags, is_lrc=False), lines))
    return max(found, key=lambda each: each[0])[1] if found else (), warnings


def _merit(lines: Sequence[Line], language: str, tags: Tags, *, is_lrc: bool) -> tuple[bool, ...]:
    """The signs that words are those sung and no translation, the surest first, and then that they have times."""
    words = " ".join(line.text for line in lines)
    title = bare_title(tags.title)
    named, written = _script(f"{tags.title} {tags.artist}"), _script(words)
    return (
        is_lrc and (not language or "orig" in language),
        not _DERIVED.search(language),
        bool(title) and title in " ".join(re.findall(r"[^\W_]+", fold(words))),
        named == written or (named, written) == (_HAN, _KANA),  # A Japanese title may have no kana.
        not language or "orig" in language,
        is_lrc or _are_timed(lines),
    )


def _script(text: str) -> str:
    return next((script for script in _SCRIPTS if re.search(script, text)), "")


def _are_timed(lines: Sequence[Line]) -> bool:
    return lines[0].start_s is not None


def _are_notes(lines: Sequence[Line]) -> bool:
    return not _are_timed(lines) and sum(bool(_NOTE.search(line.text[:400])) for line in lines) >= NOTES_SHARE * len(
        lines
    )
