import pytest

from bot.links.guards import is_public
from bot.links.parsing import links_in, one_link


@pytest.mark.parametrize(
    ("ending", "start_s"),
    [("?t=90", 90), ("?v=a&t=90s", 90), ("?t=1m30s", 90), ("#t=1:30", 90), ("#t=90,120", 90), ("?start=7", 7),
     ("?t=1h2m3s", 3723), ("#t=1:02:03", 3723), ("?t=2m", 120), ("?t=1h", 3600), ("?t=soon", 0), ("", 0),
     ("?t=1766570000", 0)],
)  # fmt: skip
def test_a_time_in_a_link_is_its_start(ending, start_s):
    assert one_link(f"https://music.test/a.mp3{ending}").start_s == start_s


def test_links_lose_what_surrounds_them_and_keep_their_signatures():
    text = "See <https://a.test/x.mp3>, [this](https://b.test/Song_(Live).ogg) or ||https://c.test/%E6%A1%9C?s=a%2Fb||."
    assert [(str(link.url), link.name) for link in links_in(f"{text} https://:9 ftp://d.test")] == [
        ("https://a.test/x.mp3", "x.mp3"),
        ("https://b.test/Song_(Live).ogg", "Song_(Live).ogg"),
        ("https://c.test/%E6%A1%9C?s=a%2Fb", "桜"),
    ]


def test_any_number_of_closing_brackets_is_left_out():
    assert str(one_link("https://a.test/Song_(Live)" + ")." * 200_000).url) == "https://a.test/Song_(Live)"


def test_only_discords_own_addresses_are_messages():
    hosts = ("discord.com", "ptb.discord.com", "discordapp.com", "discord.com.test")
    assert [one_link(f"https://{host}/channels/1/2/3").message for host in hosts] == [(2, 3)] * 3 + [None]


def test_which_addresses_are_public():
    private = "127.0.0.1 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 0.0.0.0 224.0.0.1 ::1 :: fe80::1%eth0"
    wrapped = "fd00::1 fec0::1 ff0e::1 ::ffff:10.0.0.1 64:ff9b::7f00:1 2002:c0a8:101:: ::127.0.0.1"
    assert [address for address in f"{private} {wrapped}".split() if is_public(address)] == []
    assert all(map(is_public, ("93.184.216.34", "2606:2800::1", "::ffff:93.184.216.34")))
