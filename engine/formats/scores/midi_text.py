"""The text in a MIDI file: names, and lyrics as karaoke files, notation programs and RP-017 and RP-026 write them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from engine.core.kernels import Array
from engine.formats.encodings import decode, encoding_of
from engine.formats.lines import Line
from engine.formats.names import tidy
from engine.formats.text import printable

LINE_PAUSE_S = 1.5  # Lyrics with no line marks are broken at pauses this long.
_APART = "\x1f"  # Between syllables. It is no part of a character in any code page.
_DECLARED = {"{@JP}": "cp932", ":JP": "cp932"}  # RP-026's tag, and the end of XF's lyrics header.
_INFORMATION = re.compile(r"\{#\s*(\w+)\s*=([^{}]*)\}?")
_MARKUP = re.compile(r"(?<!\\)(?:\{[@#][^{}]*\}?|\[[^\[\]]*\])")  # Tags, and the readings of kanji.
_ESCAPES = {"r": "\n", "n": "\n", "t": " "}
_NOT_A_SONG = re.compile(
    r"""untitled|unbenannt|sans\ titre|sin\ t[ií]tulo|無題|未命名|\.mid|\bmidi\b|winjammer
    |cakewalk|noteworthy|anvil\ studio
    |(?:created|generated|sequenced|produced)\ (?:by|with)|copyright|\(c\)|©|www\.
    |soft\ karaoke|\b(?:gm|gs|xg)\ (?:reset|on)
    | ^\W*(?:(?:new|acoustic|electric|grand|bright|lead|master|main|meta|global|system|tempo|control
        |conductor|setup|song|track|trk|spur|piste|pista|traccia|ścieżka|дорожка|トラック|音轨
        |staff|stave|part|channel|chan|ch|seq|sequence|pattern|score|default|instrument|inst|map|data
        |words|lyrics|karaoke|melody|melodie|voice|vocals?|piano|klavier
        |ピアノ|钢琴|guitar|bass|drums|strings|violin|flute|organ|synth|right|left|hand|treble|[a-d]\b|\d)[\W_]*)+$""",
    re.IGNORECASE | re.VERBOSE,
)

Events = list[tuple[int, str]]
"""Ticks and texts. Until they are decoded, the texts have one character for each byte."""


@dataclass(frozen=True)
class Words:
    """All of a file's text, decoded."""

    track_names: list[str]
    syllables: Events
    title: str
    artist: str
    language: str


def words_of(tracks: Sequence[tuple[str, Events, Events]], hint: str) -> Words:
    """From each track's name, lyric events and text events. The lyrics are the fullest run of either kind."""
    headers = [text for _, _, texts in tracks for _, text in texts if text.startswith("@")]
    runs = [lyrics for _, lyrics, _ in tracks]
    runs += [[event for event in texts if not event[1].startswith("@")] for _, _, texts in tracks if headers]
    run, names = max(runs, key=len, default=[]), [name for name, _, _ in tracks]
    # A syllable is too short to tell its encoding from, and some files split a character between two.
    whole = "\n".join([*names, *(header[2:] for header in headers), "".join(text for _, text in run)]).replace("\0", "")
    declared = next((codec for mark, codec in _DECLARED.items() if mark in whole and not whole.isascii()), None)
    encoding = declared or encoding_of(whole.encode("latin-1"), hint=hint)

    def decoded(text: str) -> str:
        return decode(text.replace("\0", "").encode("latin-1"), encoding).replace("\ufeff", "")

    sung = decoded(_APART.join(text.replace(_APART, "") for _, text in run))
    facts = {name.lower(): tidy(value) for name, value in _INFORMATION.findall(sung.replace(_APART, ""))}
    titles = [text[2:] for text in headers if text.startswith("@T")]
    title, artist = (tidy(decoded(text)) for text in [*titles, "", ""][:2])
    language = next((tidy(text[2:]) for text in headers if text.startswith("@L")), "")
    texts = _without_markup(sung, escaped="{@" in sung or "{#" in sung).split(_APART)
    syllables = [(tick, text) for (tick, _), text in zip(run, texts, strict=False) if text and text[0] != "%"]
    names = [tidy(decoded(name)) for name in names]
    return Words(names, syllables, title or facts.get("title", ""), artist or facts.get("artist", ""), language)


def song_name(track_name: str) -> str:
    """The first track's name is the song's, unless it names an instrument or is a program's default."""
    return "" if _NOT_A_SONG.search(track_name[:200]) else track_name


def lines_of(texts: list[str], times_s: Array) -> Iterator[Line]:
    """Syllables joined into words and lines."""
    marked = any(re.search(r"^[/\\<]|\n", text) for text in texts)
    if not any(" " in text for text in texts):  # Notation programs write "Twin-", "kle" and no spaces.
        texts = [text[:-1] if text.endswith("-") else text + " " * (max(text) < "\u0e00") for text in texts]
    lines: list[list[tuple[str, float]]] = [[]]
    for text, time_s in zip(texts, times_s.tolist(), strict=False):
        paused = not marked and lines[-1] and time_s - lines[-1][-1][1] > LINE_PAUSE_S
        if text.startswith(("/", "\\", "\n", "<")) or paused:
            lines.append([])
        if syllable := text.strip("/\\\n<>"):
            lines[-1].append((syllable.replace("^", " ").replace("_", ""), time_s))
        if text.rstrip(" ").endswith(("\n", "/")):
            lines.append([])
    for line in lines:
        if words := " ".join(printable("".join(text for text, _ in line)).split()):
            yield Line(words, line[0][1], line[-1][1])


def _without_markup(sung: str, *, escaped: bool) -> str:
    """The syllables stay in their places, since a tag may run over several."""
    sung = re.sub("\r\n?", "\n", _MARKUP.sub(lambda tag: _APART * tag[0].count(_APART), sung))
    return re.sub(r"\\([rnt\\{}\[\]])", lambda code: _ESCAPES.get(code[1], code[1]), sung) if escaped else sung
