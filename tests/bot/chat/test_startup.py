from bot.chat.client import SYNCED_COMMANDS
from tests.support.discord_world import text_of


async def test_commands_are_synced_only_when_they_have_changed(world):
    await world.restart()
    assert len(world.requests("PUT", "/commands")) == 1
    await world.library.preferences.set(0, SYNCED_COMMANDS, "an older version's", world.bot.application_id)
    await world.restart()
    assert len(world.requests("PUT", "/commands")) == 2


async def test_commands_fit_discords_limits(world):
    (commands,) = [request.json for request in world.requests("PUT", "/commands")]
    assert sum(command["type"] == 3 for command in commands) <= 5
    nested = [option for command in commands for option in command.get("options", [])]
    described = [*commands, *nested, *(option for each in nested for option in each.get("options", []))]
    assert [each["name"] for each in described if not 1 < len(each.get("description", "a menu")) <= 100] == []


async def test_help_teaches_the_three_jobs_on_one_screen(world):
    shown = (await world.alice.user.slash("help")).response
    for phrase in ("/identify", "/hum", "/chorus", "2 songs", "15 minutes", "30 days", "/forget-me"):
        assert phrase in text_of(shown)
    assert shown.ephemeral
    assert len(shown.embeds[0]) < 1500
