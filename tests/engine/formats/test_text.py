import codecs
import unicodedata

import pytest

from engine import TextError, decode_text, fold
from engine.formats.characters import normalized
from engine.formats.text import repaired

LYRICS = {
    "gbk": "今天的风吹过安静的港口\n我们一起看着远方的灯火",
    "big5": "今天的風吹過安靜的港口\n我們一起看著遠方的燈火",
    "cp949": "오늘 밤 바람이 항구를 지나\n우리는 먼 불빛을 바라보네",
    "cp932": "今夜の風が港を渡る\n遠くの灯りを見つめている",
    "euc_jp": "今夜の風が港を渡る\n遠くの灯りを見つめている",
    "cp1251": "Ветер идёт через тихую гавань\nМы смотрим на дальние огни",
    "koi8_r": "Ветер идёт через тихую гавань\nМы смотрим на дальние огни",
    "cp1250": "Wiatr wieje przez cichą przystań\nPatrzę na światła, których już nie widać",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", ["#TITLE:Frère Jacques", "it’s “ça” – Größe", "Ação é"])
def test_western_text_is_read_in_every_encoding(text, encoding):
    assert decode_text(f"{text}\r\nnext\rlast".encode(encoding)) == f"{text}\nnext\nlast"


@pytest.mark.parametrize("text", ["#TITLE:さくら", "#TITLE:千本桜", "桜", "愛", "東京 2020", "it’s"])
def test_shift_jis_is_told_from_windows_1252(text):
    assert decode_text(text.encode("cp932")) == text


@pytest.mark.parametrize("encoding", LYRICS)
def test_lyrics_are_read_in_the_local_code_page(encoding):
    assert decode_text(LYRICS[encoding].encode(encoding)) == LYRICS[encoding]


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
def test_one_stray_byte_garbles_nothing_else(mark):
    assert decode_text(mark + "la forêt, l'été\n".encode() + b"caf\xe9 noir") == "la forêt, l'été\ncafé noir"


def test_one_damaged_line_does_not_change_the_code_page():
    text = f"{LYRICS['gbk']}\n" * 3
    assert decode_text(text.encode("gbk") + b"\xff end") == f"{text} end"


def test_a_declared_encoding_is_applied_unless_the_file_has_been_converted_since():
    text = "#ENCODING:CP1250\n#TITLE:Łąka"
    assert decode_text(text.encode("cp1250")) == decode_text(text.encode()) == text


@pytest.mark.parametrize(
    ("encoding", "fields"),
    [("gbk", ["港口", "李明"]), ("cp949", ["항구", "김하늘"]), ("cp1251", ["Гавань", "Маяк"]), ("cp932", ["港", "灯"])],
)
def test_short_tags_in_a_code_page_are_repaired_with_the_help_of_the_files_name(encoding, fields):
    garbled = [field.encode(encoding).decode("latin-1") for field in fields]
    assert repaired(garbled, hint=f"{fields[1]} - {fields[0]}.mp3") == fields


def test_western_tags_are_left_alone():
    fields = ["Björk", "Déjà vu", "Motörhead", "Sigur Rós", "¿Qué será?"]
    assert [repaired([field])[0] for field in fields] == fields


def test_what_is_no_text_is_said_to_be_none():
    with pytest.raises(TextError, match="not a text file"):
        decode_text(b"ab\0\0cd\0\0ef")


def test_folding_ignores_case_accents_width_and_kana_but_not_voicing():
    assert fold("ＦＲÈＲＥ  ｶﾞラス") == "frere がらす"


def test_a_terminals_colours_are_dropped():
    saved = b"\x1b[01;32m\x1b[K[00:01.00]\x1b[m\x1b[Kthe tide\x1b[0m\n"
    assert decode_text(saved) == "[00:01.00]the tide\n"


@pytest.mark.parametrize("form", ["NFC", "NFKC", "NFKD"])
def test_long_text_is_normalised_as_if_whole(form):
    text = unicodedata.normalize("NFD", "Việt 한국 が!") + "ｶﾞ"
    assert normalized(form, text * 500) == unicodedata.normalize(form, text * 500)


def test_words_in_a_code_page_among_utf_8_are_read():
    assert decode_text(codecs.BOM_UTF8 + "été ".encode() + "さくら かさ".encode("cp932")) == "été さくら かさ"
