import discord
import pytest

from bot.app.stations import Station
from bot.chat.views.station import open_station_button, station_card
from engine import Excerpt, Section, Song, Structure
from tests.support import discord_songs as songs
from tests.support.discord_world import answer_to, controls_of, text_of


async def chorus(world, **options):
    return answer_to(await world.alice.slash(world.channel, "chorus", **options or {"song": "night ferry"}))


async def press(world, message, label):
    return (await world.alice.click(message, label=label)).response


def options_of(message):
    return [option for control in controls_of(message) for option in getattr(control, "options", [])]


async def test_chorus_shows_everyone_the_preview_the_times_and_the_map(mapped):
    (choice,) = await mapped.alice.autocomplete(mapped.channel, "chorus", "song", "FERRY")
    reply = await chorus(mapped, song=choice["value"])
    assert not reply.ephemeral
    assert "**Chorus 1** · 0:16–0:28" in text_of(reply)
    assert "0:16–0:28, 0:44–0:56 (2 semitones up)" in text_of(reply)
    assert songs.playing_time_s(mapped.file(reply, ".mp3")) == pytest.approx(12.5, abs=0.2)
    assert mapped.file(reply, "map.png").startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("label", "playing"),
    [
        ("Previous section", "**Verse 1** · 0:04"),
        ("Next section", "**Instrumental** · 0:28"),
        ("Next chorus", "**Chorus 2** · 0:44"),
    ],
)
async def test_a_jump_gives_a_private_player_and_leaves_the_public_one(mapped, label, playing):
    public = await chorus(mapped)
    before = text_of(public), mapped.file(public, "map.png")
    player = await press(mapped, public, label)
    assert player.ephemeral
    assert playing in text_of(player)
    assert mapped.file(player, "map.png") != before[1]
    assert text_of(mapped.answers()[0]) == before[0]


async def test_a_private_player_changes_in_place_wraps_round_and_reaches_the_opening(mapped):
    player = await press(mapped, await chorus(mapped), "Next chorus")
    player = await press(mapped, player, "Next section")
    assert [control.label for control in controls_of(player) if control.disabled] == ["Next section"]
    steps = {"Next chorus": "**Chorus 1**", "Previous section": "**Verse 1**"}
    for label, playing in [*steps.items(), ("Previous section", "**Intro** · 0:00")]:
        changed = await press(mapped, player, label)
        assert (changed.id, playing in text_of(changed)) == (player.id, True)


async def test_the_menu_lists_every_section_and_plays_its_audio(mapped, tmp_path):
    public = await chorus(mapped)
    options = options_of(public)
    assert [option.label for option in options] == [
        "Intro · 0:00–0:04",
        "Verse 1 · 0:04–0:16",
        "Chorus 1 · 0:16–0:28",
        "Instrumental · 0:28–0:32",
        "Verse 2 · 0:32–0:44",
        "Chorus 2 · 0:44–0:56 (2 semitones up)",
        "Outro · 0:56–1:04",
    ]
    player = (await mapped.alice.select(public, [options[1].value])).response
    (heard := tmp_path / "heard.mp3").write_bytes(mapped.file(player, ".mp3"))
    best = (await mapped.library.identify(heard)).matches[0]
    assert (player.ephemeral, best.song.id) == (True, 1)
    assert best.offset_s - best.clip_start_s == pytest.approx(3.6, abs=0.25)


async def test_a_menu_from_before_a_correction_still_plays_from_its_time(mapped):
    public = await chorus(mapped)
    await mapped.library.uncorrect(1)
    assert "· 0:04–" in text_of((await mapped.alice.select(public, [options_of(public)[1].value])).response)


async def test_controls_work_after_a_restart(mapped):
    public = await chorus(mapped)
    attached = await chorus(mapped, file=("song.wav", songs.recording(2)))
    await mapped.restart()
    assert "**Chorus 2**" in text_of(await press(mapped, public, "Next chorus"))
    assert "**Verse 2**" in text_of((await mapped.alice.select(public, [options_of(public)[4].value])).response)
    assert songs.playing_time_s(mapped.file(await press(mapped, attached, "Next chorus"), ".mp3")) > 10


@pytest.mark.world(keep_attachment_s=600)
async def test_an_attached_file_is_kept_for_a_stated_time_and_then_says_that_it_expired(world, monkeypatch):
    public = await chorus(world, file=("Zed - Demo.wav", songs.recording(2)))
    expires = int(text_of(public).partition("is deleted <t:")[2].partition(":")[0])
    assert (public.embeds[0].title, await world.library.count(scope=world.guild.id)) == ("Demo", 2)
    assert "Edit choruses" not in [getattr(control, "label", "") for control in controls_of(public)]
    assert world.temporary_files() == []
    monkeypatch.setattr("time.time", lambda: expires - 5)
    assert "**Chorus" in text_of(await press(world, public, "Next chorus"))
    monkeypatch.setattr("time.time", lambda: expires + 1)
    answer = await press(world, public, "Next chorus")
    assert (answer.ephemeral, "has expired" in answer.content, answer.attachments) == (True, True, [])


async def test_an_attached_file_cannot_be_opened_by_guessing_its_id(world):
    await chorus(world, file=("Secret.wav", songs.clip()))
    guess = await chorus(world, song="#3")
    assert (guess.embeds, guess.attachments) == ([], [])


async def test_a_song_without_repeats_gets_a_highlight(world):
    reply = await chorus(world, file=("short.wav", songs.clip()))
    assert ("**Highlight**" in text_of(reply), "None found" in text_of(reply)) == (True, True)
    assert [control.label for control in controls_of(reply)] == ["Play on a phone"]


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({}, "either a `song`"),
        ({"song": "night", "file": ("a.wav", b"x")}, "either a `song`"),
        ({"song": "no such song"}, "No song here fits"),
        ({"file": ("notes.txt", b"Buy milk.")}, "no audio"),
    ],
)
async def test_a_bad_request_gets_a_sentence(world, options, sentence):
    refusal = answer_to(await world.alice.slash(world.channel, "chorus", **options))
    assert (sentence in refusal.content, refusal.ephemeral, world.answers()) == (True, True, [])


async def test_a_removed_song_says_so(mapped):
    public = await chorus(mapped)
    await mapped.library.remove(1)
    assert "no longer in the library" in (await press(mapped, public, "Next chorus")).content


@pytest.mark.parametrize(("position_s", "playing"), [(20.0, "**Chorus 1** · 0:20"), (-3, "**Intro** · 0:00")])
async def test_the_button_of_an_identification_opens_the_station_at_the_clip(mapped, position_s, playing):
    message = await post_button(mapped, mapped.channel, 1, position_s)
    player = (await mapped.alice.click(message, custom_id=controls_of(message)[0].custom_id)).response
    assert (player.ephemeral, playing in text_of(player)) == (True, True)


async def test_a_place_past_the_end_plays_the_ending(mapped):
    message = await post_button(mapped, mapped.channel, 1, 999)
    player = (await mapped.alice.click(message, custom_id=controls_of(message)[0].custom_id)).response
    assert songs.playing_time_s(mapped.file(player, ".mp3")) == pytest.approx(5.4, abs=0.2)


async def test_another_server_reaches_a_song_by_neither_name_nor_id_nor_button(world):
    song = await world.add_song(7, "Ours Alone")
    _, channel, stranger, _ = world.new_server("Elsewhere")
    await world.env.settle()
    assert await stranger.autocomplete(channel, "chorus", "song", "ours") == []
    message = await post_button(world, channel, song.id, 0)
    answers = [await stranger.slash(channel, "chorus", song=name) for name in ("ours", f"#{song.id}")]
    answers.append(await stranger.click(message, custom_id=controls_of(message)[0].custom_id))
    assert [("Ours Alone" in text_of(answer_to(each)), answer_to(each).attachments) for each in answers] == [
        (False, [])
    ] * 3


async def post_button(world, channel, song_id, position_s):
    view = discord.ui.View(timeout=None).add_item(open_station_button(song_id, position_s))
    view.stop()
    return await world.bot.get_channel(channel.id).send("Found it", view=view)


async def test_a_long_song_with_a_long_title_fits_discords_limits():
    choruses = tuple(Section(20 * n, 20 * n + 8, n % 3) for n in range(90))
    structure = Structure(1800, choruses, (tuple(Section(20 * n + 9, 20 * n + 19) for n in range(90)),), choruses[0])
    song = Song(2**62, "*@everyone*" * 90, "_" * 900, "a.mp3", 1800)
    card = await station_card(Station(song, structure, Excerpt(b"", 0, 8, "chorus"), 0, "Chorus 1"), 5)
    menus = [item for item in card.view().children if isinstance(item, discord.ui.Select)]
    assert [len(menu.options) for menu in menus] == [25] * 4
    assert sum(option.label.startswith("Chorus") for menu in menus for option in menu.options) == 90
    assert (len(card.embed.title) <= 256, len(card.embed.fields[0].value) <= 1024) == (True, True)
    assert card.embed.title.startswith("\\*@\u200beveryone")


@pytest.mark.parametrize("typed", ["nite ferry", "nightferry", "Night Ferry by The Owls"])
async def test_a_misspelt_name_finds_its_song(world, typed):
    assert (await chorus(world, song=typed)).embeds[0].title == "Night Ferry"
    assert (await world.alice.autocomplete(world.channel, "chorus", "song", typed))[0]["value"] == "#1"


async def test_a_name_that_is_further_off_gets_a_suggestion(world):
    assert "Did you mean **Paper Kites – Marta**?" in (await chorus(world, song="pepper kit")).content


async def test_a_preview_can_have_a_set_length(mapped):
    reply = await chorus(mapped, song="night ferry", length=30)
    assert songs.playing_time_s(mapped.file(reply, ".mp3")) == pytest.approx(30, abs=0.2)
