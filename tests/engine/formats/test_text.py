import codecs

import pytest

from engine import TextError, decode_text, fold


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", ["#TITLE:Frère Jacques", "it’s “ça” – Größe", "Ação é"])
def test_western_text_is_read_in_every_encoding(text, encoding):
    assert decode_text(f"{text}\r\nnext\rlast".encode(encoding)) == f"{text}\nnext\nlast"


@pytest.mark.parametrize("text", ["#TITLE:さくら", "#TITLE:千本桜", "桜", "愛", "東京 2020", "it’s"])
def test_shift_jis_is_told_from_windows_1252(text):
    assert decode_text(text.encode("cp932")) == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("Подмосковные вечера".encode("cp1251"), "encoding of this text"),
        (codecs.BOM_UTF8 + b"caf\xe9", "damaged"),
        (b"ab\0\0cd\0\0ef", "not a text file"),
    ],
)
def test_text_that_cannot_be_told_names_the_cause(data, cause):
    with pytest.raises(TextError, match=cause):
        decode_text(data)


def test_folding_ignores_case_accents_width_and_kana_but_not_voicing():
    assert fold("ＦＲÈＲＥ  ｶﾞラス") == "frere がらす"
