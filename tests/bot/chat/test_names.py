from bot.chat.views import shelf
from tests.support.discord_world import answer_to, controls_of, text_of
from tests.support.names import record, stock


async def run(world, command, by=None, **options):
    return (await (by or world.manager).slash(world.channel, command, **options)).response


async def offered(world, command, option, typed, by=None):
    return [each["name"] for each in await (by or world.manager).autocomplete(world.channel, command, option, typed)]


async def test_managers_rename_hide_and_reset_a_shared_song(world):
    for command in ("alias", "tag", "rename", "hide", "reset"):
        assert "Manage Server" in (await run(world, f"library {command}", by=world.alice, song="ferry")).content
    await run(world, "library rename", song="ferry", title="夜に駆ける", artist="-")
    assert (await run(world, "library alias", song="yorunikakeru", add="*Racing*")).content.endswith(r"\*Racing\*")
    assert await offered(world, "chorus", "song", "racing") == ["夜に駆ける"]
    station = answer_to(await world.alice.slash(world.channel, "chorus", song="yoru ni kakeru"))
    assert station.attachments[0].filename.startswith("yoru-ni-kakeru-")
    await run(world, "library hide", song="よるに")
    assert await offered(world, "chorus", "song", "") == ["Paper Kites – Marta"]
    assert await offered(world, "library reset", "song", "yoru") == ["夜に駆ける"]
    assert await offered(world, "library reset", "song", "", by=world.alice) == []
    assert "**Night Ferry – The Owls**" in (await run(world, "library reset", song="yoru")).content


async def test_a_written_title_is_chosen_before_one_that_only_sounds_like_it(world):
    await stock(world.library, "Purple Rain", "来年", "花", "花火")
    for typed, title in (("rain", "Purple Rain"), ("hana", "花")):
        assert (await world.bot.app.songs.chosen(0, typed)).title == title


async def test_tags_narrow_the_list_and_the_quiz(world):
    search, tag = "🎵" * shelf.LONGEST_SEARCH, "長" * 60
    await stock(world.library, *(record(f"{search} {n:02}", genres=(tag,) * (n > 0)) for n in range(shelf.PAGE + 2)))
    assert (await run(world, "library tag", song="ferry", add="Calm")).content.endswith("Calm")
    assert await offered(world, "quiz", "tag", "") == ["Calm", tag]
    first = await run(world, "library list", search=search, tag=tag)
    assert max(len(button.custom_id.encode("utf-16-le")) for button in controls_of(first)) <= 200
    second = (await world.manager.click(first, label="Next")).response
    assert second.embeds[0].footer.text == f"Page 2 of 2 · {shelf.PAGE + 1} songs"
    assert "Paper Kites" not in text_of(await run(world, "library list", tag="calm"))
    assert "at least two songs" in answer_to(await world.alice.slash(world.channel, "quiz", tag="calm")).content
    assert "has the tag" in (await run(world, "library list", tag="nothing")).content
