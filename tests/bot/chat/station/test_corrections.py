import pytest

from engine import Section, Structure
from tests.support.discord_world import controls_of, text_of

CHORUSES, VERSES = (Section(4, 7), Section(11, 14, 2)), (Section(0, 3), Section(8, 10.5))


@pytest.fixture
async def song(world):
    """This server's own song, with known sections."""
    song = await world.add_song(7, "Rain")
    await world.library.correct(song.id, Structure(song.duration_s, CHORUSES, (VERSES,), CHORUSES[0]), scope=song.scope)
    return song


async def open_panel(world, person, title="Rain"):
    public = (await world.alice.slash(world.channel, "chorus", song=title)).response
    return (await person.click(public, label="Edit choruses")).response


async def choruses_of(world, song):
    return (await world.library.structure(song.id, scope=song.scope)).choruses


def first_row(panel):
    return [controls_of(panel)[0].options[0].value]


async def type_times(world, person, panel, times):
    return await person.submit_modal(await person.click(panel, label="Type the times"), {"times": times})


async def test_another_row_becomes_the_chorus_even_after_a_restart(world, song):
    panel = await open_panel(world, world.manager)
    await world.restart()
    saved = (await world.manager.select(panel, first_row(panel))).response
    assert (panel.ephemeral, "Saved" in text_of(saved), await choruses_of(world, song)) == (True, True, VERSES)
    assert "0:00–0:03, 0:08–0:10" in text_of((await world.alice.slash(world.channel, "chorus", song="Rain")).response)


async def test_typed_times_are_saved_and_keep_a_known_change_of_key(world, song):
    panel = await open_panel(world, world.manager)
    form = await world.manager.click(panel, label="Type the times")
    assert "0:04-0:07\\n0:11-0:14" in str(form.modal)
    await world.manager.submit_modal(form, {"times": "0:03-0:07, 0:10.5-0:14"})
    assert await choruses_of(world, song) == (Section(3, 7), Section(10.5, 14, 2))


async def test_bad_times_get_a_sentence_and_change_nothing(world, song):
    answer = await type_times(world, world.manager, await open_panel(world, world.manager), "0:03-9:00")
    assert "past the song's end" in answer.followups[0].content
    assert await choruses_of(world, song) == CHORUSES


async def test_undo_brings_back_what_was_found(world, song):
    undone = (await world.manager.click(await open_panel(world, world.manager), label="Undo corrections")).response
    assert await choruses_of(world, song) == ()
    assert [control.label for control in controls_of(undone) if control.disabled] == ["Undo corrections"]


async def test_a_row_that_has_changed_meanwhile_is_not_chosen(world, song):
    one, other = await open_panel(world, world.manager), await open_panel(world, world.manager)
    await world.manager.select(one, first_row(one))
    assert "Nothing was saved" in text_of((await world.manager.select(other, first_row(other))).response)
    assert await choruses_of(world, song) == VERSES


async def test_a_member_cannot_open_the_panel(world, song):
    refusal = await open_panel(world, world.alice)
    assert (refusal.ephemeral, "Manage Server" in refusal.content, refusal.components) == (True, True, [])


async def test_every_action_checks_the_manager_again(world, song):
    panel = await open_panel(world, world.manager)
    form = await world.manager.click(panel, label="Type the times")
    member = await world.bot.get_guild(world.guild.id).fetch_member(world.manager.id)
    await member.edit(roles=[])
    answers = [
        await world.manager.submit_modal(form, {"times": "1-5"}),
        await world.manager.select(panel, first_row(panel)),
        await world.manager.click(panel, label="Undo corrections"),
        await world.manager.click(panel, label="Type the times"),
    ]
    assert ["Manage Server" in (each.followups or [each.response])[0].content for each in answers] == [True] * 4
    assert await choruses_of(world, song) == CHORUSES


async def test_a_shared_song_is_for_the_host_to_correct(world):
    assert "sabi label export 1" in (await open_panel(world, world.manager, "Night Ferry")).content
