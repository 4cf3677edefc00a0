from tests.support.discord_songs import clip, recording
from tests.support.discord_world import answer_to, controls_of, text_of


async def test_one_servers_song_shows_nowhere_else(world):
    song = await world.add_song(3, "Blue Door")
    _, channel, stranger, their_manager = world.new_server("Elsewhere")
    assert (await world.identify(clip(3, 4))).embeds[0].title == "Blue Door"

    dm = world.alice.user.dm_channel
    await world.post(world.alice, dm, ("a.wav", clip(3, 4)))
    elsewhere = [
        *world.answers(dm),
        await world.identify(clip(3, 4), by=stranger, channel=channel),
        (await stranger.slash(channel, "library list")).response,
        answer_to(await stranger.slash(channel, "chorus", song=f"#{song.id}")),
        (await their_manager.slash(channel, "library remove", song=f"#{song.id}")).response,
        (await their_manager.slash(channel, "library edit", song=f"#{song.id}", title="Ours")).response,
    ]
    assert ["Blue Door" in text_of(message) for message in elsewhere] == [False] * 6
    assert await stranger.autocomplete(channel, "chorus", "song", "blue") == []
    assert await world.alice.user.autocomplete("chorus", "song", "blue") == []
    assert await world.titles() == ["Blue Door"]


async def test_menu_cannot_play_a_song_that_has_been_removed(world):
    song = await world.add_song(3, "Blue Door")
    answer = await world.identify(clip(3, 4))
    await world.library.remove(song.id, scope=world.guild.id)
    refusal = (await world.alice.select(answer, [controls_of(answer)[0].options[0].value])).response
    assert (refusal.ephemeral, refusal.attachments) == (True, [])
    assert "song" in refusal.content


async def test_file_that_someone_else_sent_by_dm_cannot_be_opened_by_its_id(world, tmp_path):
    (path := tmp_path / "Private.wav").write_bytes(recording(3))
    kept = await world.library.keep(path, keep_s=600, added_by=world.manager.id)
    refusal = answer_to(await world.alice.slash(world.channel, "chorus", song=f"#{kept.id}"))
    assert refusal.attachments == []
    assert "No song here fits" in refusal.content
