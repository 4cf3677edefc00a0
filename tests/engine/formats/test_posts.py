import pytest

from engine import title_of_post
from engine.formats.names import Tags

NAMED = {
    "いますぐ輪廻 歌ってみた！": Tags("いますぐ輪廻"),
    "「いますぐ輪廻 歌ってみた！」": Tags("いますぐ輪廻"),
    "【歌ってみた】港の灯 / 灯台守": Tags("港の灯", "灯台守"),
    "【港の灯】歌ってみた": Tags("港の灯"),
    "港の灯／灯台守 covered by みなと": Tags("港の灯", "灯台守"),
    "「港の灯」を歌いました": Tags("港の灯"),
    "こんばんは！今日は灯台守さんの『港の灯』を歌ってみました。聴いてください": Tags("港の灯", "灯台守"),
    "久しぶりに港の灯を歌ってみた🎤 よろしくお願いします": Tags("港の灯"),
    "港の灯 #歌ってみた": Tags("港の灯"),
    "Keepers - Paper Lanterns (cover)": Tags("Paper Lanterns", "Keepers"),
    "Keepers - Paper Lanterns": Tags("Paper Lanterns", "Keepers"),
    "my cover of Paper Lanterns by The Keepers": Tags("Paper Lanterns", "The Keepers"),
    "Hi all! Here's my cover of Stand by Me, hope you like it": Tags("Stand by Me"),
    "I covered Mr. Tide by Keepers. What do you think?": Tags("Mr. Tide", "Keepers"),
    'a cover of Zoë\'s "Tide"': Tags("Tide", "Zoë"),
    "here's my Paper Lanterns cover!": Tags("Paper Lanterns"),
    "New cover: Keepers - Cover Me": Tags("Cover Me", "Keepers"),
    "翻唱《港湾》": Tags("港湾"),
    "我翻唱了灯塔的《港湾》": Tags("港湾", "灯塔"),
    "Tide (Cover) - Keepers": Tags("Tide", "Keepers"),
    "翻唱 港湾": Tags("港湾"),
    "등대 커버": Tags("등대"),
    "바다 - 등대 불러봤어요": Tags("등대", "바다"),
    "<@12> <:mic:34> :tada: **Tide** ||(acoustic cover)|| ✨ https://a.test/b-c #music": Tags("Tide"),
    "what do you think?\n> [Keepers - Tide](https://a.test)": Tags("Tide", "Keepers"),
}
CHAT = """here you go|what do you think?||<@12> 🎉|https://a.test/a - b|my first cover!|new cover|Nice cover, well done
|cover of my favourite song|sorry - wrong file|Here you go - what do you think?|初めて歌ってみた！
|歌ってみたので聴いてください|歌ってみました！どうですか|he said "no" again|mix final2 cover
|첫 커버입니다|我的翻唱|made by me|and/or|I sang today and it was fun|can someone cover this?"""


@pytest.mark.parametrize("post", NAMED)
def test_a_post_names_its_song(post):
    assert title_of_post(post) == NAMED[post]


def test_chat_names_none():
    assert {post: tags for post in CHAT.replace("\n", "").split("|") if (tags := title_of_post(post)) != Tags()} == {}
