import asyncio
from dataclasses import replace

import pytest

from engine import Hummed, Match, Ranking
from tests.support.discord_songs import clip, hum, piece, playing_time_s, unknown_clip
from tests.support.discord_world import answer_to, controls_of, text_of


async def test_one_reply_has_the_original_the_top_ten_and_a_playable_chorus(world):
    answer = await world.identify(clip(1, start_s=20))
    embed = answer.embeds[0]
    assert embed.title == "Night Ferry"
    assert embed.description.startswith("by The Owls\n**99% sure:** the recording itself, from 0:")
    assert embed.description[-4:] in ("0:19", "0:20")
    assert controls_of(answer)[0].options[0].label == "1. Night Ferry – The Owls"
    chorus = piece(1).sections[1]
    assert playing_time_s(world.file(answer, ".mp3")) == pytest.approx(chorus.end_s - chorus.start_s, abs=4)
    assert not answer.flags.components_v2  # Such a message's files get no player.
    assert not answer.ephemeral
    assert world.temporary_files() == []


async def test_start_time_skips_the_beginning(world):
    two_songs = clip(1, 10, 16) + clip(2, 30, 6)[44:]
    header_with_no_length = two_songs[:40] + b"\xff\xff\xff\xff" + two_songs[44:]
    assert (await world.identify(header_with_no_length, start="0:16")).embeds[0].title == "Paper Kites"
    refusal = await world.identify(clip(), start="soon")
    assert refusal.ephemeral
    assert "Write it as 1:30" in refusal.content


async def test_no_match_says_so_with_one_tip_and_no_preview(world):
    answer = await world.identify(unknown_clip())
    assert answer.embeds[0].title == "No match"
    assert text_of(answer).count("Tip:") == 1
    assert not [each for each in answer.attachments if each.filename.endswith(".mp3")]


async def test_hum_is_answered_with_a_picture_of_the_pitch(world):
    answer = (await world.alice.slash(world.channel, "hum", clip=("hum.wav", hum(2, 16)))).response
    assert answer.embeds[0].title.endswith("Paper Kites")
    played = (await world.alice.select(answer, [controls_of(answer)[0].options[0].value])).response
    assert "the part that matched" in played.content
    assert world.file(answer, ".png").startswith(b"\x89PNG")
    assert answer.embeds[0].image.url.endswith("pitch.png")


async def test_find_shows_only_the_matching_line(world):
    answer = (await world.alice.slash(world.channel, "find", line="carry me over on a midnight ferry")).response
    assert answer.embeds[0].title.endswith("Night Ferry")
    assert "> Carry me over on the midnight ferry" in text_of(answer)
    assert "lanterns" not in text_of(answer)
    assert world.file(answer, ".mp3")


async def test_menu_and_station_button_work_for_anyone_after_a_restart(world):
    answer = await world.identify(clip(1, start_s=20))
    menu, button, *_ = controls_of(answer)
    await world.restart()
    played = (await world.manager.select(answer, [menu.options[0].value])).response
    assert played.ephemeral
    assert "Night Ferry" in played.content
    assert world.file(played, ".mp3") == world.file(answer, ".mp3")
    await world.env.advance_time(16 * 60)  # Past the life that discord.py gives the private message's view.
    station = (await world.manager.click(answer, custom_id=button.custom_id)).response
    assert station.ephemeral
    assert "Night Ferry" in text_of(station)


@pytest.mark.parametrize(
    ("data", "sentence"),
    [(b"", "empty"), (b"#EXTM3U\nsong.mp3\n", "no audio"), (clip(1, 20, 1), "1.0 seconds long")],
    ids=["empty", "playlist", "short"],
)
async def test_unusable_file_gets_a_sentence(world, data, sentence):
    assert sentence in (await world.identify(data)).content
    assert world.temporary_files() == []


@pytest.mark.world(max_attachment_mb=0.1, requests_per_minute=1)
async def test_limits_are_named_and_an_oversized_file_is_not_fetched(world):
    await world.post(world.alice, world.channel, ("big.wav", b"x"), text=world.mention, size=3 << 20, url="gone")
    assert world.answers()[-1].content == "That file is 3.0 MB, over the limit of 0.1 MB. Send a shorter one."
    assert "no audio" in (await world.identify(b"text")).content
    refusal = await world.identify(b"text")
    assert ("limit of 1 request a minute" in refusal.content, refusal.ephemeral) == (True, True)
    posted = await world.post(world.alice, world.channel, ("a.wav", b"x"), text=world.mention)
    assert (len(world.answers()), [str(each.emoji) for each in posted.reactions]) == (1, ["⏳"])


async def test_empty_library_says_how_to_fill_it(world):
    for song in await world.library.songs():
        await world.library.remove(song.id)
    assert "`/library add`" in (await world.identify(clip())).content
    for command in ("help", "library list"):
        assert "The library is empty" in text_of((await world.alice.slash(world.channel, command)).response)


async def test_crash_costs_one_request_and_its_text_is_not_logged(world, caplog):
    line = "my private words"
    world.before_next("find", lambda: {}[line])
    assert "Something went wrong" in (await world.alice.slash(world.channel, "find", line=line)).response.content
    assert "KeyError" in caplog.text
    assert line not in caplog.text
    assert (await world.identify(clip())).embeds[0].title == "Night Ferry"


@pytest.mark.world(job_timeout_s=55)
async def test_hung_search_is_stopped_and_answered(world):
    world.before_next("identify", lambda: asyncio.sleep(3600))
    asked = await world.alice.slash(world.channel, "identify", clip=("clip.wav", clip()))
    await world.env.advance_time(56)
    assert "took over 55 seconds" in answer_to(asked).content
    assert (world.bot.jobs.running, world.temporary_files()) == (0, [])


async def test_song_whose_audio_is_lost_is_still_named(world):
    (await world.library.audio_file(1)).unlink()
    answer = await world.identify(clip())
    assert answer.embeds[0].title == "Night Ferry"
    assert answer.embeds[0].footer.text.startswith("No preview:")


async def with_words(world, then):
    """Makes `identify` unsure of song 2 at first, as it is before it transcribes. Returns what was seen meanwhile."""
    first, seen = Ranking("maybe", (Match(await world.library.song(2), 0.6, "harmony", 5),)), []

    async def identify(path, *, on_first, **_):
        await on_first(first)
        seen.extend(message.embeds[0].title for message in world.answers())
        return await then(first)

    world.library.identify = identify
    return seen


async def test_first_answer_goes_out_at_once_and_is_edited_when_words_change_it(world):
    async def other_song(_):
        return Ranking("match", (Match(await world.library.song(1), 0.995, "lyrics", 20),))

    seen = await with_words(world, other_song)
    answer = await world.identify(clip())
    assert seen == ["Maybe: Paper Kites"]
    assert (answer.embeds[0].title, len(world.answers())) == ("Night Ferry", 1)
    assert [each.filename for each in answer.attachments] == ["night-ferry.mp3"]


async def test_words_that_only_make_it_sure_leave_the_player_alone(world):
    players = []

    async def surer(first):
        players.append(world.answers()[0].attachments[0].id)
        return Ranking("match", (replace(first.matches[0], confidence=0.995),))

    await with_words(world, surer)
    answer = await world.identify(clip())
    assert answer.embeds[0].title == "Paper Kites"
    assert [each.id for each in answer.attachments] == players


@pytest.mark.parametrize("crash", [False, True])
async def test_first_answer_stands_when_words_add_nothing(world, crash):
    async def nothing(first):
        return {}["crash"] if crash else first

    await with_words(world, nothing)
    assert (await world.identify(clip())).embeds[0].title == "Maybe: Paper Kites"
    assert len(world.requests("PATCH", "@original")) == 1


async def test_words_are_skipped_when_a_crowd_is_waiting(world, monkeypatch):
    monkeypatch.setattr(type(world.bot.jobs), "waiting", 50)
    seen = await with_words(world, None)
    assert "best so far" in text_of(await world.identify(clip()))
    assert seen == []


async def test_find_falls_back_to_titles(world):
    answer = (await world.alice.slash(world.channel, "find", line="paper kites for you")).response
    assert (answer.embeds[0].title.endswith("Paper Kites"), "a like title" in text_of(answer)) == (True, True)


async def test_a_hum_in_reply_to_an_unsure_answer_is_added_to_the_first(world):
    first, given = Ranking("none", (), lone_voice=True, hummed=Hummed(b"", ((2, 3.0),), frozenset())), []

    async def identify(path, *, earlier, **_):
        given.append(earlier)
        return first

    world.library.identify = identify
    answer = await world.identify(hum())
    await world.alice.send(world.channel, "", attachments=[("again.wav", hum())], reply_to=answer.message)
    assert given == [None, first]
