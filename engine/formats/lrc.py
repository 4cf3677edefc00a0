"""Reading lyrics as people keep them: LRC, with or without word times, or plain text."""

import re
from bisect import bisect_right

from engine.errors import LimitError
from engine.formats.characters import normalized
from engine.formats.lines import Line
from engine.formats.text import printable

LONGEST_TEXT = 200_000  # Characters, with repeated lines written out. Word times make an LRC file five times its words.
LONGEST_LINE_S = 12.0  # LRC gives only starts. A line ends at the next, unless an interlude comes between.
_TIME = r"(?:(\d{1,2}):(?=\d+:\d+\.))?(\d{1,3}):(\d{1,2})(?:[.:,](\d{1,6}))?"
_LINE_TIME = re.compile(rf"\s*\[{_TIME}\]")
_WORD_TIME = re.compile(rf"[<\[]{_TIME}[>\]]|[<(]\d+,\d+(?:,\d+)?[>)]")
_OFFSET = re.compile(r"\[offset: *([+-]?\d{1,7}) *\]", re.IGNORECASE)
_TAG = re.compile(r"\[[^\]]*\]|\[[a-z#]+:.*\]", re.IGNORECASE)  # Such as [ar: Artist] and [Chorus].
_SINGER = re.compile(r"(?:[MFD]|v\d): ")
_ROLE = r"""lyrics?|lyricists?|words|music|written|writers?|songwriters?|compos(?:ed|ers?|ition)|arrange(?:d|rs?|ment)
    |produc(?:ed|ers?|tion)|mix(?:ed|ing)?|master(?:ed|ing)|record(?:ed|ing)|engineer(?:ed|s)?|publish(?:ed|ers?)|label
    |vocals?|singers?|artist|title|album|guitars?|bass|drums|piano|keyboards?|strings|lrc|sync(?:ed)?|translat\w{1,6}|op|sp
    |isrc|text|musik|paroles|musique|letra
    |música|слова|музыка|작사|작곡|편곡|노래|歌手?|唄|ボーカル|アーティスト
    |[\u4e00-\u9fff]{0,4}(?:[詞词曲唱]|制作人?|製作人?|监制|監製|混音|母[带帶]|[录錄]音|和[声聲]|吉他|贝斯|貝斯|鼓|弦[乐樂]
        |[钢鋼]琴|[键鍵][盘盤]|出品|[发發]行|[统統][筹籌]|企[划劃]|策[划劃]|[专專][辑輯]|[编編][写寫]|歌名)[师師室棚人方]?"""
# A notice's phrases are in atomic groups, so that only the first place of each is tried.
_CREDIT = re.compile(
    rf"""[(\[【]?(?:(?:executive|backing|background|lead|original)\ )?(?:{_ROLE})
        (?:\ ?(?:[/&,、・]|and\ )?\ ?(?:{_ROLE})){{0,3}}
        (?:\ by)?\ ?[:：]
    | (?:lyrics|written|composed|arranged|produced|lrc|synced)\ by\ (?-i:[A-Z]) | (?:https?://|www\.)\S+$ | \{{"t":\d
    | (?>.*?[纯純]音[乐樂]).*[请請][您你]?欣[赏賞] | (?>.*?未[经經])(?>.*?[许許]可).*不得
    | (?>.*?享有本).*著作[权權] | [(\[]?instrumental[)\]]?$""",
    re.IGNORECASE | re.VERBOSE,
)


def read_lrc(text: str) -> tuple[Line, ...]:
    """The lines of an LRC file in the order they are sung, or those of plain lyrics, without times."""
    check_length(len(text))
    offset = _OFFSET.search(text)
    early_s = int(offset[1]) / 1000 if offset else 0.0
    timed: list[tuple[float, str]] = []
    plain: list[Line] = []
    for row in text.lstrip("\ufeff").splitlines():
        starts, position = [], 0
        while stamp := _LINE_TIME.match(row, position):
            starts.append(max(0.0, round(_seconds(stamp) - early_s, 3)))
            position = stamp.end()
        words = _sung(row[position:])
        timed += [(start_s, words) for start_s in starts]
        if words and not starts:
            plain.append(Line(words))
    check_length(sum(len(words) for _, words in timed) or sum(len(line.text) for line in plain))
    if not any(words for _, words in timed):
        return tuple(plain)
    times = sorted(start_s for start_s, _ in timed)
    lines = []
    for start_s, words in sorted(timed, key=lambda pair: pair[0]):
        following = bisect_right(times, start_s)
        if words:
            lines.append(Line(words, start_s, min([start_s + LONGEST_LINE_S, *times[following : following + 1]])))
    return tuple(lines)


def _seconds(stamp: re.Match[str]) -> float:
    hours, minutes, seconds, fraction = stamp.groups("0")
    return int(hours) * 3600 + int(minutes) * 60 + float(f"{int(seconds)}.{int(fraction):0{len(fraction)}}")


def _sung(row: str) -> str:
    words = " ".join(normalized("NFC", printable(_WORD_TIME.sub("", row))).split())
    if _TAG.fullmatch(words) or _CREDIT.match(words):
        return ""
    singer = _SINGER.match(words)
    return words[singer.end() :] if singer else words


def check_length(characters: int) -> None:
    """Refuse lyrics of too many characters."""
    if characters > LONGEST_TEXT:
        raise LimitError(
            "These lyrics are longer than the limit of {characters:,} characters. Keep only one song's.",
            code="lyrics_too_long",
            characters=LONGEST_TEXT,
        )
