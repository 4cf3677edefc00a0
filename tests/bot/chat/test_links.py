import discord
import pytest

from tests.support.discord_songs import clip, hum, recording
from tests.support.discord_world import answer_to, text_of

pytestmark = pytest.mark.world(link_sites="music.test")


def link_to(world, message):
    return f"https://discord.com/channels/{world.guild.id}/{message.channel.id}/{message.id}"


async def test_commands_take_a_link_and_start_at_its_time(world, site):
    two_songs = clip(1, 10, 16) + clip(2, 30, 6)[44:]
    url = site.serve("/two.wav", two_songs[:40] + b"\xff\xff\xff\xff" + two_songs[44:])
    for command, link, title in (
        ("identify", f"{url}?t=16", "Paper Kites"),
        ("hum", site.serve("/hum.wav", hum(2, 16)), "Paper Kites"),
        ("chorus", site.serve("/Ana%20-%20Blue%20Door.wav", recording(3)), "Blue Door"),
    ):
        assert answer_to(await world.alice.slash(world.channel, command, link=link)).embeds[0].title.endswith(title)
    await world.manager.slash(world.channel, "library add", link=site.url("/Ana%20-%20Blue%20Door.wav"))
    assert (await world.titles(), world.temporary_files()) == (["Blue Door"], [])


async def test_mentions_and_menus_follow_links_and_a_listening_channel_does_not(world, site):
    url = site.serve("/a.wav", clip())
    await world.listen()
    post = await world.post(world.alice, world.channel, text=f"What is <{url}>?")
    assert site.asked == []
    await world.manager.context_menu(world.channel, "Identify song", post)
    await world.post(world.alice, world.channel, text=f"{world.mention} {url}")
    assert [answer.embeds[0].title for answer in world.answers()] == ["Night Ferry"] * 2


async def test_a_message_link_gives_only_what_its_asker_may_read(world):
    hidden = discord.PermissionOverwrite(view_channel=False)
    staff = world.guild.create_text_channel("staff", overwrites={world.alice: hidden})
    link = link_to(world, await world.post(world.manager, staff, ("a.wav", clip())))
    _, elsewhere, stranger, _ = world.new_server("Other")
    assert answer_to(await world.manager.slash(world.channel, "identify", link=link)).embeds[0].title == "Night Ferry"
    refusals = [
        answer_to(await person.slash(channel, "identify", link=each)).content
        for person, channel, each in (
            (world.alice, world.channel, link),
            (stranger, elsewhere, link),
            (world.manager, world.channel, link + "0"),
        )
    ]
    assert len(set(refusals)) == 1
    assert "only if both you and Sabi may read it" in refusals[0]


async def test_a_song_from_a_message_link_goes_when_its_poster_asks(world):
    link = link_to(world, await world.post(world.alice, world.channel, ("Mine.wav", recording(3))))
    await world.manager.slash(world.channel, "library add", link=link)
    assert await world.titles() == ["Mine"]
    await world.alice.slash(world.channel, "forget-me")
    assert await world.titles() == []


@pytest.mark.world
async def test_links_are_off_until_the_host_lists_a_site(world, site):
    url = site.serve("/a.wav", clip())
    for options, sentence in (
        ({"link": url}, "not switched links on"),
        ({}, "either a file"),
        ({"link": "x"}, "not a link"),
    ):
        assert sentence in text_of(answer_to(await world.alice.slash(world.channel, "identify", **options)))
    assert site.asked == []
