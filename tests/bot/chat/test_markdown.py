import pytest

from bot.chat.views.markdown import escape, parse_clock, shorten
from bot.errors import RequestError


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [("90", 90), ("1:30", 90), (" 0:01:30,5 ", 90.5), ("1m30s", 90), ("2 min", 120), ("１：３０", 90), ("1分5秒", 65)],
)
def test_times_are_read_as_people_type_them(typed, seconds):
    assert parse_clock(typed) == seconds


@pytest.mark.parametrize("typed", ["", "soon", "-5", "1:75", "1:3", "nan", "1e9", "1:2:3:4"])
def test_what_is_no_time_gets_an_example(typed):
    with pytest.raises(RequestError, match="1:30"):
        parse_clock(typed)


@pytest.mark.parametrize(
    ("title", "markdown"),
    [
        ("Don't Stop - Live (2024)", "Don't Stop - Live (2024)"),
        ("**a**_b_`c`||d||", r"\*\*a\*\*\_b\_\`c\`\|\|d\|\|"),
        ("[x](https://a.b)", r"\[x\](https\://a.b)"),
        ("# big\n> quote", r"\# big > quote"),
        ("@everyone <@1>", "@\u200beveryone \\<@\u200b1>"),
        ("07. Title", r"07\. Title"),
        ("evil\u202e3pm\x1b", "evil 3pm"),
    ],
)
def test_titles_stay_text(title, markdown):
    assert escape(title) == markdown


def test_shortening_splits_neither_an_emoji_nor_an_escape():
    assert shorten("🎵" * 5, 10) == "🎵" * 5
    assert shorten("🎵" * 6, 10) == "🎵" * 4 + "…"
    assert escape("ab***", 6) == r"ab\*…"
