import pytest

from tests.support.discord_songs import recording

HOUR_S = 3600
pytestmark = pytest.mark.world(removal_grace_days=2 / 24, timing={"upkeep_s": HOUR_S})


async def after(world, hours):
    await world.env.advance_time(hours * HOUR_S + 1)
    return await world.titles()


async def test_songs_are_deleted_the_stated_time_after_removal(world):
    await world.add_song(3, "Blue Door")
    await world.listen()
    world.remove_bot(world.guild)
    assert await after(world, 1.5) == ["Blue Door"]
    assert await after(world, 1.5) == []
    assert world.guild.id not in await world.library.scopes()
    assert await world.library.count() == 2


async def test_removal_while_disconnected_counts_from_when_it_is_noticed(world):
    await world.add_song(3, "Blue Door")
    world.remove_bot(world.guild, noticed=False)
    assert await after(world, 2) == ["Blue Door"]
    assert await after(world, 2) == []


async def test_outage_is_not_a_removal(world):
    await world.add_song(3, "Blue Door")
    world.outage(world.guild)
    assert await after(world, 4) == ["Blue Door"]


async def test_server_that_invites_the_bot_back_keeps_its_songs(world):
    await world.add_song(3, "Blue Door")
    world.remove_bot(world.guild)
    await after(world, 1)
    world.invite_back()
    assert await after(world, 3) == ["Blue Door"]


async def test_nothing_is_deleted_while_discord_cannot_be_asked(world):
    await world.add_song(3, "Blue Door")
    world.remove_bot(world.guild)
    world.env.inject_error("GET", "/users/@me/guilds", status=503, times=3)
    assert await after(world, 3) == ["Blue Door"]
    assert await after(world, 1) == []


async def test_server_with_only_the_commands_keeps_its_songs_until_it_is_gone_and_silent(world, monkeypatch):
    world.keep_only_commands(world.guild, monkeypatch)
    await world.manager.slash(world.channel, "library add", file=("Blue Door.wav", recording(3)))
    assert "only Sabi's commands" in (await world.listen()).response.content
    assert await after(world, 4) == ["Blue Door"]

    world.env.inject_error("GET", "/applications/*/guilds/*/commands", status=403, code=50001, times=None)
    for _ in range(3):
        assert await after(world, 1.5) == ["Blue Door"]
        await world.alice.slash(world.channel, "help")
    assert await after(world, 4) == []
