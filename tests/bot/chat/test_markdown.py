import re

import pytest

from bot.app.feedback import Report, Summary
from bot.app.quiz import Question
from bot.app.stations import Station
from bot.chat.delivery import sentence_for
from bot.chat.views.markdown import escape
from bot.chat.views.quiz import question_card, solution_card
from bot.chat.views.ranking import ranking_card
from bot.chat.views.reports import summary_card
from bot.chat.views.shelf import added_text, versions_card
from bot.chat.views.station import station_card
from bot.errors import RequestError
from bot.wording.phrases import Name
from bot.wording.text import parse_clock, shorten
from engine import Added, AudioError, Excerpt, Match, Message, Ranking, Section, Song, Structure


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


# What Discord's apps make a link of. They read escapes before a scheme, but look for their own hosts in the raw text.
LINKED = re.compile(r"(?i)[a-z]://|(?<!\\)<[a-z]+:/|(?<!\\)\]\(|discord(app)?\.(gg|com|new|gift)\.?(:\d+)?/|dis\.gd/")


@pytest.mark.parametrize(
    "link",
    [
        *("discord.gg/x", "DISCORD.GG/x", "www.discord.com/invite/x", "discordapp.com/invite/x", "discord.gg./x"),
        *("discord.gg:443/x", "//discord.new/x", "join.discord.gg/x", "https://a.test", "HTTP://a.test/b"),
        *("<https://a.test>", "[free](https://discord.gg/x)", "[free](<steam://run/1>)", "\\https://a.test"),
    ],
)
async def test_a_link_in_anything_that_a_person_wrote_stays_text(link):
    assert LINKED.search(link)
    song, other = (Song(number, link, link, link, 60, album=link) for number in (1, 2))
    best, excerpt = Match(song, 0.6, "lyrics", 0, line=link, versions=(song, other)), Excerpt(b"", 0, 8, "chorus")
    ranking = Ranking("maybe", (best, Match(other, 0.3, "lyrics", 0)), timeline=(best,), advice=link, clip_s=60)
    question, report = Question(song, [song, other], excerpt, b""), {9: Report(1, "match", 1, 2)}
    cards = [
        await ranking_card(ranking, link, clip=link),
        await station_card(Station(song, Structure(60, (), (), Section(0, 8)), excerpt, 0, link), 5),
        question_card("1", question, "hum", "1:1", 0),
        solution_card("1", question),
        versions_card([song, other], 5),
        summary_card(Summary(report, report, {1: song, 2: other}), 5),
    ]
    texts = [card.as_text().text.replace("[Said](https://discord.com/channels/5/1/9)", "") for card in cards]
    texts += [added_text(Added(song, True, (link,), other))]
    texts += [
        sentence_for(error)
        for error in (
            AudioError(f"{link} cannot be read."),
            AudioError("{name} cannot be read.", name=link),
            RequestError("{typed}: {names}?", typed=link, names=Message("{one}", one=Name(link))),
        )
    ]
    assert [text for text in texts if LINKED.search(text)] == []
    assert all(link.replace("\\", "") in text.replace("\\", "") for text in texts)
