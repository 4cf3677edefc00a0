"""The ids that downloaders put in a file's name: YouTube's, niconico's, bilibili's and the numbers of other sites."""

import re

_YOUTUBE = r"[A-Za-z0-9_-]{11}"
_YOUTUBE_ENDS = "AEIMQUYcgkosw048"  # The id is 64 bits in base 64, so its last character holds only four.
_PREFIXED = r"(?:(?:sm|so|nm|av)\d{5,15}|BV1[0-9A-Za-z]{9}|v\d{9,12})(?:_p\d{1,3})?"
_NUMBER = r"(?!(?:19|20)\d{6}\b)\d{7,20}"  # Not a date.
_WORD = r"(?:[A-Z]?[a-z]{2,}|[A-Z]{2,}|\d{1,4})"
_WORDS = re.compile(rf"{_WORD}(?:[-_]{_WORD})*\d{{0,4}}")
_CAMEL_CASE = re.compile(
    r"(?:(?:^|[A-Z])(?=[a-z]*[aeiouy])[a-z]+(?![a-z])|[AIOU][a-z]{0,2}(?=[A-Z][a-z])|\d+(?!\d)|[-_])+"
)
_CHANGE = re.compile(r"[a-z](?=[A-Z])|[A-Za-z](?=\d)|\d(?=[A-Za-z])|[A-Z](?=[A-Z][a-z])")
_FORMAT = re.compile(r"\.f\d{2,5}$")  # What yt-dlp adds to a stream that it has not merged.
_SURE_END = re.compile(
    rf"(?:[(\[【](?:{_PREFIXED})[)\]】]|[ _-](?:{_PREFIXED})|\[(?:{_NUMBER}|x(?=[a-z]*\d)[0-9a-z]{{6}})\]|-\d{{9,20}})$"
)
_SURE_START = re.compile(rf"[(\[【]{_PREFIXED}[)\]】][ _-]*|{_PREFIXED}[ _-]+")
_MARKED_END = re.compile(rf"(?:\[({_YOUTUBE})\]|---({_YOUTUBE}))$")  # As yt-dlp and PiKaraoke end a name.
_OTHER_END = re.compile(rf"(?:[-_]({_YOUTUBE})|\(({_YOUTUBE})\))$")  # As youtube-dl does, but so may a word.


def is_video_id(text: str) -> bool:
    """Whether text is an id and nothing else. One of YouTube's is told by its mix of cases and digits."""
    if re.fullmatch(_PREFIXED, text):
        return True
    if not re.fullmatch(_YOUTUBE, text) or _WORDS.fullmatch(text) or _CAMEL_CASE.fullmatch(text):
        return False
    return len(_CHANGE.findall(text)) >= (2 if text[-1] in _YOUTUBE_ENDS else 4)


def without_video_id(stem: str) -> str:
    """A file's name, which has no extension, less the id. A name that is only an id stays."""
    bare = _FORMAT.sub("", stem)
    marked, other = _MARKED_END.search(bare), _OTHER_END.search(bare)
    if marked and not _WORDS.fullmatch(marked[1] or marked[2]):
        end: re.Match[str] | None = marked
    else:
        end = _SURE_END.search(bare) or (other if other and is_video_id(other[1] or other[2]) else None)
    if end:
        return bare[: end.start()].rstrip(" _-") or stem
    start = _SURE_START.match(stem)
    return (stem[start.end() :] if start else "") or stem
