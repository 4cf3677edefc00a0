import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import LimitError
from engine.formats.lines import Line
from engine.formats.lrc import read_lrc
from engine.matchers.lyrics import words_of


def test_repeated_lines_are_written_out_in_order_and_end_at_the_next():
    text = "\ufeff[ar:Someone]\r\n[00:10.50][01:00.00]Paper lanterns\r\n[00:14.00]Over the harbour\r\n[00:17]\r\n"
    assert read_lrc(text) == (
        Line("Paper lanterns", 10.5, 14),
        Line("Over the harbour", 14, 17),
        Line("Paper lanterns", 60, 72),
    )


@pytest.mark.parametrize(
    ("stamp", "seconds"),
    [
        ("1:02", 62),
        ("01:02.5", 62.5),
        ("01:02.05", 62.05),
        ("01:02.005", 62.005),
        ("01:02:50", 62.5),
        ("0:01:02.5", 62.5),
    ],
)
def test_every_way_to_write_a_time(stamp, seconds):
    assert read_lrc(f"[{stamp}]word")[0].start_s == seconds


def test_a_positive_offset_makes_lines_earlier_but_not_before_the_start():
    assert [line.start_s for line in read_lrc("[offset:+500]\n[00:00.20]one\n[00:02.00]two")] == [0, 1.5]


def test_word_times_singers_and_credits_are_not_lyrics():
    text = "[00:00.00]作词 : 某人\n[00:01.00]F: <00:01.00>Paper <00:01.50>lan[00:01.80]terns\n[00:03.00][Chorus]"
    assert read_lrc(text) == (Line("Paper lanterns", 1, 3),)


def test_plain_lyrics_have_no_times():
    assert read_lrc("[Verse 1]\nPaper lanterns\n\n  夜空の星  \n") == (Line("Paper lanterns"), Line("夜空の星"))


@pytest.mark.parametrize("text", ["word\n" * 50_000, "[00:01]" * 1000 + "word " * 1000], ids=["long", "expanding"])
def test_endless_lyrics_are_refused(text):
    with pytest.raises(LimitError, match="200,000"):
        read_lrc(text)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(["[", "]", "[00:01]", "9:9", "<", ".", "\n", "\0", "\ud800", "ゃ", "愛", "٣"]) | st.text())
)
def test_any_text_gives_lines_that_can_be_stored(parts):
    words = words_of(read_lrc("".join(parts)), None)
    assert words is None or (len(words.lines) == len(words.ends) and words.ends[-1] == len(words.sounds))


@pytest.mark.parametrize(
    "credit",
    [
        "Composer：A. Keeper",
        "Lyrics & Music: A. Keeper",
        "Mixed by: B",
        "制作人 : 李明",
        "作詞・作曲：灯台",
        "작곡: 김하늘",
        "Translated by: C",
        "（未经著作权人许可，不得翻唱或使用）",
        "此歌曲为没有填词的纯音乐，请您欣赏",
        "某平台享有本翻译作品的著作权",
    ],
)
def test_credits_are_not_lyrics(credit):
    assert [line.text for line in read_lrc(f"[00:00.00]{credit}\n[00:02.00]music is a lantern")] == [
        "music is a lantern"
    ]


@pytest.mark.parametrize("phrase", ["未经许可", "纯音乐", "享有本", "translat"])
def test_one_long_line_of_the_start_of_a_credit_is_lyrics(phrase):
    assert read_lrc(phrase * 24_000) == (Line(phrase * 24_000),)


def test_decomposed_letters_read_as_composed_ones():
    assert read_lrc(unicodedata.normalize("NFD", "작곡: 김하늘\nCafé 항구")) == (Line("Café 항구"),)
