import pytest

from engine import is_meaningless
from engine.formats.names import tags_of_name

MADE_UP = """track01|Track 1|01|audio|audio (2)|Untitled|voice-message|mix final2|REC_0012|New Recording 3|dQw4w9WgXcQ
|a01QQZyl-_I|sm12345678|BV1xx411c7mD|0035531d|d41d8cd98f00b204e9800998ecf8427e|123e4567-e89b-12d3-a456-426614174000
|20240131_120501|2024-01-31 12-05-01|1706702701|AUD-20240131-WA0003|WhatsApp Audio 2024-01-31 at 12.05.01|Voice 001
|videoplayback|final_master_v2|take3|新規録音 3|トラック０１|無題|ボイスメモ|2024年1月31日 12時05分|新录音 12
|未命名|音轨01|새로운 녹음 4|제목 없음|음성 메시지|믹스_최종|IMG_4821|\u200b"""
REAL = """1979|22|7|Mix Tape|ABCDEFU|Song 2|Take 5|Music|Video Games|The Final Countdown|Unknown Pleasures
|867-5309|4:44|1, 2, 3|Defaced|Butterflies|LoveMe4Ever|Radio Ga Ga|I Want U 2B|Tempo|Mixed Up|Recover
|1-800-273-8255|夜に駆ける|新宝島|音楽|새벽|?|!!!|99 Luftballons|Atom|No. 1|AM"""


@pytest.mark.parametrize(("titles", "meaningless"), [(MADE_UP, True), (REAL, False)], ids=["made up", "real"])
def test_a_made_up_name_is_told_from_a_title(titles, meaningless):
    assert [title for title in titles.replace("\n", "").split("|") if is_meaningless(title) != meaningless] == []


@pytest.mark.parametrize("name", ["mix_final2.mp3", "a01QQZyl-_I.webm", "REC_0012.wav", "01.flac", "sm12345678.mp4"])
def test_so_is_the_title_that_such_a_file_gets(name):
    assert is_meaningless(tags_of_name(name).title)
