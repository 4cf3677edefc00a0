"""What a title says about which version of a song it is."""

import re

from engine.formats.text import fold

_DERIVED = re.compile(  # Of folded text, in which katakana is hiragana.
    r"\b(?:cover(?:ed|s)?|live|karaoke|re-?mix(?:ed)?|instrumental|inst|off ?vocal|acoustic|unplugged|nightcore|sped up"
    r"|slowed|tribute|demo|rehearsal|bootleg|a ?cappella|backing track|tv ?size|(?:piano|guitar|dj) ?ver(?:sion)?"
    r"|en vivo|ao vivo|кавер|караоке|ремикс)\b"
    r"|歌ってみた|弾いてみた|弾き語り|かばー|からおけ|らいぶ|りみっくす|おるごーる|翻唱|翻自|伴奏|现场|現場|演唱会|演唱會"
    r"|(?:dj|钢琴|鋼琴|吉他|女声|男声|抖音|live)版|纯音乐|純音樂|커버|라이브|노래방|리믹스"
)
_BRACKETS = re.compile(r"[(\[【〔<].*?[)\]】〕>]")
_QUOTED = re.compile(r"[「『《](.+?)[」』》]")
_TAIL = re.compile(r"\s[-–—~/|]\s|\s(?:feat|ft)\b|\s(?=cover(?:ed)? by\b)")
_LAST_WORDS = re.compile(rf"(?<=\w\w)(?<!\bto)(?<!\bunder)(?:\W*を?(?:{_DERIVED.pattern})(?: ver(?:sion)?)?)+\W*$")
_NO_NAME = re.compile(r"(?:track|audio ?track|untitled|unknown|intro|outro|interlude|とらっく|音轨|曲目)?\d*")


def bare_title(title: str) -> str:
    """Folded, and without what is added to tell versions apart. Empty for a title such as `Track 3`."""
    bare = _split(title)[0]
    return "" if _NO_NAME.fullmatch(re.sub(r"[\W_]", "", bare)) else " ".join(re.findall(r"[^\W_]+", bare))


def is_derived(title: str, album: str = "") -> bool:
    """Whether it says that it is a cover, a live take, a remix or the like. `Live and Let Die` does not."""
    return bool(_DERIVED.search(_split(title)[1]) or re.search(r"\blive (?:at|in|from)\b|\bkaraoke\b", fold(album)))


def _split(title: str) -> tuple[str, str]:
    """The song's name, and the rest."""
    whole = fold(title)
    quoted = _QUOTED.search(whole)
    name = quoted[1] if quoted else _TAIL.split(_BRACKETS.sub(" ", whole).strip())[0]
    name = _LAST_WORDS.sub("", name.strip()) or whole
    for word in name.split():
        whole = whole.replace(word, " ", 1)
    return name, whole
