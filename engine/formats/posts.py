"""The song that a chat message names, as people write when they post a cover."""

import re

from engine.formats.meaningless import is_meaningless
from engine.formats.names import LONGEST_TYPED, Tags, tidy

LONGEST_POST = 4000  # Characters, as on Discord. No more is looked at.
_DROPPED = re.compile(
    r"""```.*?``` | <(?:[@\#][!&]?\d+|a?:\w+:\d+|t:\d+(?::\w)?|/[\w\ -]+:\d+)> | <?https?://\S+ | (?<!\w):[a-z_][\w+-]*:
    | (?<![A-Za-z0-9])@[\w.]+ | (?<![A-Za-z])[\#＃](?!\d+\b)\w+ | ^[\ ]*(?:>{1,3}|\#{1,3}|-\#|[-*])[\ ]
    | [\U0001f000-\U0001faff\u2600-\u2604\u2607-\u2660\u2662-\u2669\u266b-\u266c\u2670-\u27bf\u2b00-\u2bff\u231a-\u23ff]
    | [\u200d\u203c\u2049\u20e3\ufe0f\U000e0020-\U000e007f]""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_MASKED_LINK = re.compile(r"\[([^\[\]\n]*)\]\(<?https?://[^\s()]*\)")
_MARKDOWN = re.compile(r"\*{2,}|__|~~|\|\||`|(?<![A-Za-z0-9])[*_]|[*_](?![A-Za-z0-9])|\\(?=\W)")
_COVER = (
    r"(?:(?:あかぺら|アカペラ|ピアノ|ギター)で)?(?:[歌唄]って[みま](?:た|ました|す)|[歌唄]いました"
    r"|[歌唄]わせていただきました|弾いてみ(?:まし)?た"
    r"|歌みた|弾き語り(?:しました)?|カバー(?:し(?:てみ)?(?:まし)?た)?)(?:です|よ)?|翻唱了?|翻自|[试試]唱"
    r"|커버(?:곡|했\w*| ?해 ?봤\w*)?|불러 ?(?:봤|보았)\w*"
    r"|(?<![A-Za-z])(?:(?:acoustic|piano|guitar|vocal|english|band|short|full) )?"
    r"cover(?:ed)?(?![A-Za-z]| (?:this|that|it)\b| (?-i:(?!By )[A-Z][a-z]))"  # Not the verb, as in Cover Me.
)
_MARK = re.compile(_COVER, re.IGNORECASE)
_LABEL = re.compile(rf"【[^【】]*】|[(（\[][^()（）\[\]]*?(?:{_COVER})[^()（）\[\]]*[)）\]]", re.IGNORECASE)
_QUOTED = re.compile(r"[「『《〈]([^「『《〈」』》〉]+)[」』》〉]|[\"“]([^\"“”]+)[\"”]|(?<!\w)['‘]([^'‘’]+)['’](?!\w)")
_INTRODUCED = re.compile(
    r"\b(?:(?:cover|version|rendition) of|my take on|(?:(?:i|we) |^)(?:just )?(?:covered|sang(?! (?-i:[a-z])))"
    r"|(?:me|us|tried) (?:covering|singing(?! (?-i:[a-z])))) (?!by\b)(.+)",
    re.IGNORECASE,
)
_SENTENCE = re.compile(
    r"[。！？]+ ?|(?<!\bmr)(?<!\bms)(?<!\bmrs)(?<!\bdr)(?<!\bst)(?<!feat)(?<!\bft)(?<!\b\w)[.!?]+ ", re.I
)
_AFTERTHOUGHT = re.compile(r"(?:,| -)? (?:hope|enjoy|let me know|what do you|lol|lmk)\b.*|, (?-i:[a-z]).*", re.I)
_OPENING = re.compile(
    r"^(?:(?:here(?:['’]s| is)|this is|check out|just|finally|finished|made|did) )*"
    r"(?-i:(?:my|our|an?) (?:new |first )?)"
    r"|^(?:(?:今日|今回|今夜)は|初めて|久しぶりに|久々に|오늘은|今天|我(?=$))[、, ]*",
    re.IGNORECASE,
)
_CHAT = re.compile(
    r"""(?:.*\ )?(?:my|our|your|an?|the|another|this|that|new|first|latest|quick|little|nice|great|good|cool|to|album)
    | (?:this|that|the|an?|my|some|one\ of)\ (?:.*\ )?(?:song|one|tune|track|fav\w*)s? | it | something | me | you
    | (?-i:[a-z]+ing)
    | (?:hi|hey|hello|sorry|thanks|thank\ you|ok|okay|yes|no|lol|wip|update|edit|btw)(?:\ (?:all|guys|everyone))?
    | (?:here\ (?:you\ go|it\ is)|what\ do\ you\ think|let\ me\ know|hope\ you|(?:any\ )?feedback)\b.*
    | .*(?:ください|下さい|お願いします|よろしく|ですが|ですけど|だけど|ましたが
        |주세요|습니다|어때요?|怎么样|怎麼樣|[请請]多指教).*
    | (?:この|あの|好きな|新しい)?[曲歌]|新作|新しい|初|また|ちょっと|これ|初投稿
    | (?:我的)?(?:新的?|第一次)|我的|一首歌|[这這]首歌?|첫|새|제|이 노래""",
    re.IGNORECASE | re.VERBOSE,
)
_EDGES = " \u3000!！。、,，:：~〜♪♡/／|｜-–—"


def title_of_post(text: str) -> Tags:
    """The title that a post gives, and the artist if it gives that too. Chat gives neither.

    A title is known by a word for a cover, by quotation marks, or by standing with an artist. Words alone are chat.
    """
    text = _MASKED_LINK.sub(r"\1", text[:LONGEST_POST])
    is_tagged = any(_MARK.search(tag) for tag in re.findall(r"[#＃]\w+", text))
    lines = [" ".join(line.split()) for line in _MARKDOWN.sub("", _DROPPED.sub(" ", text)).splitlines()]
    lines = [line for line in lines if 0 < len(line) <= 2 * LONGEST_TYPED]
    is_tagged = is_tagged or any(_LABEL.fullmatch(line) and _MARK.search(line) for line in lines)
    for line in sorted(lines, key=lambda line: not _MARK.search(line)):
        title, artist = (tidy(name.strip(_EDGES)) for name in _names(line, is_cover=is_tagged))
        if re.search(r"\w", title) and not _CHAT.fullmatch(title) and not is_meaningless(title):
            return Tags(title, "" if _CHAT.fullmatch(artist) else artist)
    return Tags()


def _names(line: str, *, is_cover: bool) -> tuple[str, str]:
    """The title and the artist in one line."""
    is_cover = is_cover or bool(_MARK.search(line) or _INTRODUCED.search(line))
    unlabelled = _LABEL.sub(" ", line).strip()
    if is_cover and not _MARK.sub("", unlabelled).strip(_EDGES):  # Only then is the title in such brackets.
        return next(((name, "") for name in re.findall("【([^【】]*)】", line) if not _MARK.search(name)), ("", ""))
    if turned := re.fullmatch(r"(?i)([^-]+?) ?[(\[]cover[)\]] - (.+)", line):  # The label follows the title.
        return turned[1], _clause(turned[2])
    return _quoted(unlabelled, is_cover=is_cover) or _unquoted(unlabelled, is_cover=is_cover)


def _quoted(line: str, *, is_cover: bool) -> tuple[str, str] | None:
    if quoted := _QUOTED.search(line):
        inner, before, after = quoted[quoted.lastindex or 0], line[: quoted.start()], line[quoted.end() :]
        if _MARK.search(inner) and not _MARK.search(before + after):
            return _unquoted(inner, is_cover=True)
        is_title = (
            is_cover or not (before + after).strip(_EDGES) or quoted[0][0] in "『《" or re.match(r" by | ?[/／]", after)
        )
        if is_title or before.endswith(" - "):
            return inner, _artist_around(before, after)
    return None


def _artist_around(before: str, after: str) -> str:
    if credit := re.match(r" ?(?:by |[/／] ?|- )(.+)", after):
        return _clause(_MARK.split(credit[1])[0])
    before = _OPENING.sub("", _MARK.split(_SENTENCE.split(before)[-1])[-1].strip())
    credit = re.fullmatch(
        r"(?:.*\bof )?([^、,，]+?)(?:さん)?(?:の|的|의|['’]s| -)|([A-Z0-9]\S*|[^\0-\x7f\sぁ-ん]+)", before
    )
    return credit[1] or credit[2] if credit else ""


def _unquoted(line: str, *, is_cover: bool) -> tuple[str, str]:
    if introduced := _INTRODUCED.search(line):
        named = _clause(introduced[1])
    elif mark := _MARK.search(line):
        # The name stands before the word, or else after it. What follows "covered by" is the singer.
        before = _SENTENCE.split(line[: mark.start()].rstrip(_EDGES))[-1]
        before, after = _OPENING.sub("", f"{before} ").strip(_EDGES), line[mark.end() :]
        if before and not _CHAT.fullmatch(before):
            credit = re.match(r" ?[/／] ?(.+)", after)
            named = re.sub(r" ?[をで을를]$" if mark[0][-1] > "~" else "$", "", before) + (
                f" / {credit[1]}" if credit else ""
            )
        elif re.match(r" ?[:：\-–—]", after) or (
            not before and not mark[0].isascii() and not re.match("[！!。ぁ-ん]", after)
        ):
            named = _clause(after.strip(_EDGES))
        else:
            return "", ""
    else:
        named = _clause(line)
    return _split(named.strip(_EDGES), is_cover=is_cover)


def _split(named: str, *, is_cover: bool) -> tuple[str, str]:
    """Reads "Artist - Title", "Title / Artist" and, of a cover, "Title by Artist"."""
    if len(parts := re.split(r" [-–—] |－", named, maxsplit=1)) == 2:
        artist, title = parts
    elif len(parts := re.split(r" / |／|(?<=[^\0-\x7f])/|/(?=[^\0-\x7f])", named)) > 1:
        title, artist = parts[:2]
    else:
        credit = re.fullmatch(r"(.+) by (?!(?:me|you|my side)$)(.+)", named, re.IGNORECASE)
        title, artist = (credit[1], credit[2]) if credit else (named, "")
        return (title, artist) if is_cover else ("", "")
    # With no word for a cover, a dash may only join two remarks. Names have capitals, or are of a script with none.
    is_chat = (
        _CHAT.fullmatch(artist)
        or title.endswith("?")
        or any(each.isascii() and each.islower() for each in (title, artist))
    )
    return ("", "") if is_chat and not is_cover else (title, artist)


def _clause(text: str) -> str:
    """Up to where the name ends and chat begins."""
    return _AFTERTHOUGHT.sub("", _SENTENCE.split(text)[0]).removesuffix(".")
