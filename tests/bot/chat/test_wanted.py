import pytest

from tests.support.discord_songs import clip, unknown_clip
from tests.support.discord_world import answer_to, controls_of, text_of

HOUR_S = 3600
ASK, TELL = "Ask for this song", "Tell me when you have it"
pytestmark = pytest.mark.world(timing={"upkeep_s": HOUR_S})


async def ask(person, answer, **fields):
    form = await person.click(answer, label=ASK)
    return answer_to(await person.submit_modal(form, {"title": "", "artist": "", "link": ""} | fields)).content


async def press(person, message, label):
    return answer_to(await person.click(message, label=label))


async def listed(world):
    return answer_to(await world.manager.slash(world.channel, "library wanted"))


def labels(message):
    return [getattr(each, "label", None) for each in controls_of(message)]


async def test_anyone_names_a_missing_song_and_managers_see_and_dismiss_it(world):
    answer = await world.identify(unknown_clip())
    assert "Only whoever sent this clip" in (await press(world.manager, answer, TELL)).content
    await world.restart()
    assert "no longer at hand" in (await press(world.alice, answer, TELL)).content
    assert "**Night Ferry – The Owls** is in the library already" in await ask(world.alice, answer, title="night ferry")
    assert "Give the song's title" in await ask(world.alice, answer)
    await ask(world.alice, answer, title="**Lanterns** @everyone", link="https://example.org/`a`")
    assert "with 2 askers" in await ask(world.manager, answer, title="lanterns everyone")
    assert "Manage Server" in answer_to(await world.alice.slash(world.channel, "library wanted")).content
    shown = await listed(world)
    assert "**\\*\\*Lanterns\\*\\* @\u200beveryone** · 2 askers\n`https://example.org/%60a%60`" in text_of(shown)
    await world.manager.select(shown, [controls_of(shown)[0].options[0].value])
    assert (await listed(world)).content == "No song is on the wanted list."


async def test_sender_is_told_once_by_dm_or_else_where_they_asked(world):
    answers = [await world.identify(unknown_clip(), by=person) for person in (world.alice, world.manager)]
    noted = await press(world.alice, answers[0], "Not in the library")
    assert labels(noted) == [ASK, TELL]
    assert "for 90 days" in (await press(world.alice, noted, TELL)).content
    await world.manager.click(await press(world.manager, answers[1], TELL), label="Never mind")
    assert "Clips that wait with no name: 1." in (await listed(world)).content
    await press(world.manager, answers[1], TELL)
    await world.restart()
    await world.add_song(99, "Lanterns")
    closed = f"/channels/{world.manager.user.dm_channel.id}/messages"
    world.env.inject_error("POST", closed, status=403, code=50007, times=None)
    await world.env.advance_time(2 * HOUR_S + 1)
    (private,), (public,) = world.answers(world.alice.user.dm_channel), world.answers()[2:]
    link = f"https://discord.com/channels/{world.guild.id}/{world.channel.id}/{answers[0].id}"
    assert private.content == f"The song that you asked about is in the library now: **Lanterns**\n{link}"
    assert public.content.startswith(f"<@{world.manager.id}> The song that you asked about")
    assert (labels(private), labels(public)) == ([], ["Listen from 0:00"])


async def test_by_dm_the_list_is_the_hosts_and_forgetting_covers_it(world):
    dm = world.alice.user.dm_channel
    await world.post(world.alice, dm, ("clip.wav", unknown_clip()))
    (answer,) = world.answers(dm)
    assert "for 90 days" in (await press(world.alice.user, answer, TELL)).content
    assert "wanted list of Sabi's host" in await ask(world.alice.user, answer, title="Lanterns")
    assert (await listed(world)).content == "No song is on the wanted list."
    assert "(2 records)" in answer_to(await world.alice.slash(world.channel, "forget-me")).content
    assert "no longer at hand" in (await press(world.alice.user, answer, TELL)).content


async def test_only_a_miss_has_the_buttons_and_someone_elses_clip_is_never_kept(world):
    assert ASK not in labels(await world.identify(clip()))
    post = await world.post(world.manager, world.channel, ("clip.wav", unknown_clip()))
    answer = answer_to(await world.alice.context_menu(world.channel, "Identify song", post))
    assert (ASK in labels(answer), TELL in labels(answer)) == (True, False)
