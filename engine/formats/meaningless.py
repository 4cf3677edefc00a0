"""Tells the names that recorders, rippers, phones and downloaders make up from the titles of songs."""

import re

from engine.formats.names import meant, tidy
from engine.formats.text import fold
from engine.formats.video_ids import is_video_id

# The patterns are of folded text, in which katakana is hiragana. One of these words is enough.
_NO_TITLE = (
    r"audio|track|trk|untitled|unnamed|unknown|no ?(?:name|title)|(?:my )?recording|rec|mix(?:down)?|bounce|export"
    r"|output|render|download|video ?playback|file|temp|tmp|img|vid|mov|mvi|dsc|aud|ptt|pxl|gopr|rpreplay|whatsapp"
    r"|voice ?(?:message|memo|note|clip|recorder)|screen ?record|ssstik|snaptik|savefrom|y2mate"
    r"|sprachnachricht|aufnahme|enregistrement|grabacion|gravacao|sans titre|sin titulo|ohne titel|запись|без названия"
    r"|とらっく|無題|无题|名称未設定|たいとる(?:なし|未設定)|録音|录音|錄音|音声|音源|ぼいす(?:めも|めっせーじ)|れこーでぃんぐ"
    r"|おーでぃお|みっくす(?:だうん)?|書き出し|画面収録|未命名|[无無][标標][题題]|音[频頻訊轨軌]|曲目|[语語]音(?:消息|訊息|备忘录|備忘錄)?"
    r"|混音|[导導]出|제목 ?없음|무제|녹음|음성(?: ?(?:메시지|메모))?|오디오|트랙|음원|믹스"
)
# Each of these may be a title, as Song 2 is. Two together are not, nor is one with a counter.
_VAGUE = (
    r"new|final|master(?:ed)?|song|music|sound|voice|video|clip|vocals?|vox|take|demo|test|draft|rough|edit|copy|cover"
    r"|project|version|ver|fix(?:ed)?|full|inst|zoom|mp3|mp4|wav|m4a|ogg|flac|nouvel|nueva|neue|новая"
    r"|新規|最終版?|完成版?|修正版?|てすと|の?こぴー|歌ってみた|歌|動画|ふぁいる|ぷろじぇくと|新建?|最终版?|副本|文件|[视視][频頻]"
    r"|[测測][试試]|翻唱|새로운|새|최종본?|수정본?|파일|복사본|테스트|커버"
)
_COUNTER = r"(?:v|wa|no)?\d+|(?<=\d)[tz年月日時时分秒년월일]|(?:at|am|pm|utc)\b"
_TOKEN = re.compile(rf"(?P<sure>{_NO_TITLE})|(?P<counter>{_COUNTER})|(?P<vague>{_VAGUE})")
_HASH = re.compile(r"(?=[a-f]*\d)[0-9a-f]{8,}|[0-9a-f]{8}(?: [0-9a-f]{4}){3} [0-9a-f]{12}")
_SERIAL = re.compile(r"0\d+(?: \d+)*|(?:19|20)\d\d\D{1,2}[01]?\d\D{1,2}[0-3]?\d(?:\D.*)?|\d{6,}(?: \d+)+")


def is_meaningless(title: str) -> bool:
    """Whether a title names no song: `track01`, `mix final2`, `新規録音 3`, an id, a hash or a time. `1979` does."""
    title = re.sub(r" ?\(\d{1,3}\)$", "", tidy(title))  # As a second download is named.
    if not meant(title) or is_video_id(title.replace(" ", "_")):
        return True
    text = " ".join(re.findall(r"[^\W_]+", fold(title)))
    if _HASH.fullmatch(text):
        return True
    kinds, at = [], 0
    while token := _TOKEN.match(text, at):
        kinds.append(token.lastgroup)
        at = token.end() + text.startswith(" ", token.end())
    if at < len(text):
        return False
    if "vague" not in kinds:
        return "sure" in kinds or bool(_SERIAL.fullmatch(text))
    return "sure" in kinds or kinds.count("vague") > 1 or bool(re.search(r"[^\d ]\d|\b0\d|\d{6}", text))
