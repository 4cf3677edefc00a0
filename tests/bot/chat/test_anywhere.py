import discord

from tests.support.discord_songs import clip
from tests.support.discord_world import text_of


def installable_by_people(world):
    commands = [command.to_dict(world.bot.tree) for command in world.bot.tree.get_commands()]
    return {command["name"] for command in commands if 1 in command["integration_types"]}


async def test_with_the_portals_switch_on_people_can_install_what_needs_no_server(world, monkeypatch):
    assert installable_by_people(world) == set()
    monkeypatch.setattr(discord.AppInfo, "user_integration_config", object())
    await world.restart()
    asking = {"identify", "hum", "find", "chorus", "Identify song", "Identify hum"}
    assert installable_by_people(world) == asking | {"help", "forget-me"}
    assert world.bot.tree.get_command("library").to_dict(world.bot.tree)["contexts"] == [0]


async def test_brought_into_a_server_by_a_person_it_sees_only_the_shared_songs(world, monkeypatch):
    await world.add_song(3, "Ours")
    assert (await world.identify(clip(3, 4))).embeds[0].title == "Ours"
    monkeypatch.setattr(discord.Interaction, "is_user_integration", lambda _: True)
    assert "Ours" not in text_of(await world.identify(clip(3, 4)))
    assert (await world.identify(clip(1))).embeds[0].title == "Night Ferry"
    monkeypatch.setattr(discord.Interaction, "is_guild_integration", lambda _: True)
    assert (await world.identify(clip(3, 4))).embeds[0].title == "Ours"
