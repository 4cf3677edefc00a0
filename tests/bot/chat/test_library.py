import pytest

from bot.chat.views import shelf
from engine import wav_bytes
from tests.support.discord_songs import as_opus, hum, piece, recording
from tests.support.discord_world import controls_of, text_of


async def run(world, command, by=None, **options):
    return (await (by or world.manager).slash(world.channel, command, **options)).response


async def offered(world, typed, command="library edit"):
    return [choice["name"] for choice in await world.manager.autocomplete(world.channel, command, "song", typed)]


async def test_added_song_is_named_from_its_file_and_added_once(world):
    file = ("Ana_Lu_-_Blue_Door.wav", recording(3))
    assert (await run(world, "library add", file=file)).content == "Added **Blue Door – Ana Lu**."
    assert "already has **Blue Door" in (await run(world, "library add", file=file, title="Other")).content
    assert "no audio" in (await run(world, "library add", file=("notes.txt", b"set list"))).content
    assert (await world.titles(), world.temporary_files()) == (["Blue Door"], [])


async def test_menu_adds_a_japanese_file_under_its_real_name(world):
    posted = await world.post(world.alice, world.channel, ("3f2a.wav", recording(3)), title="ヨルシカ - 夜行")
    await world.manager.context_menu(world.channel, "Add to library", posted)
    (song,) = await world.library.songs(scope=world.guild.id, own=True)
    assert (song.title, song.artist, song.source) == ("夜行", "ヨルシカ", "ヨルシカ - 夜行.wav")


async def test_menu_goes_on_after_a_file_that_fails(world):
    posted = await world.post(world.alice, world.channel, ("notes.txt", b"set list"), ("Tune.wav", recording(3)))
    failed, added = (await world.manager.context_menu(world.channel, "Add to library", posted)).response.content.split(
        "\n"
    )
    assert failed.startswith("notes.txt: This file has no audio")
    assert added == "Added **Tune**."


@pytest.mark.world(max_server_songs=1)
async def test_server_limit_is_named(world):
    await world.add_song(3, "First")
    assert "limit of 1 song" in (await run(world, "library add", file=("b.wav", recording(4)))).content


async def test_edit_takes_a_choice_its_label_or_a_typed_title(world):
    await world.add_song(3, "1999", artist="Someone")
    (choice,) = await world.manager.autocomplete(world.channel, "library edit", "song", "")
    await run(world, "library edit", song=choice["name"], artist="-")
    await run(world, "library edit", song="1999", title="Party")
    assert (
        await run(world, "library edit", song=choice["value"], artist="P")
    ).content == "**Party** is now **Party – P**."
    assert "No song here fits" in (await run(world, "library edit", song="nothing", title="x")).content
    assert "only Sabi's host" in (await run(world, "library edit", song="night ferry", title="x")).content


async def test_autocomplete_folds_text_and_treats_it_as_text(world):
    await world.add_song(3, "Café サクラ", artist="長" * 150)
    for typed in ("CAFE", "さくら", "ｻｸﾗ", "ｃａｆé"):
        (name,) = await offered(world, typed)
        assert name.startswith("Café サクラ – 長")
        assert len(name) == 100
    for typed in ('" OR *', "%", "#999999999999999999999"):
        assert await offered(world, typed) == []


async def test_long_library_pages_and_autocomplete_stops_at_25(world):
    await world.library.add_starter()
    titles = [song.title for song in await world.library.songs()]
    assert len(await offered(world, "", "chorus")) == 25 < len(titles)
    first = await run(world, "library list", by=world.alice)
    assert [button.disabled for button in controls_of(first)] == [True, False]
    await world.restart()
    second = (await world.alice.click(first, label="Next")).response
    assert second.id == first.id
    assert second.embeds[0].description.startswith(titles[shelf.PAGE])
    assert second.embeds[0].footer.text.startswith("Page 2 of ")
    assert (await run(world, "library list", search="OWLS")).embeds[0].description.startswith("Night Ferry")


async def test_removal_asks_first(world):
    await world.add_song(3, "Blue Door")
    kept = await world.manager.click(await run(world, "library remove", song="blue"), label="Keep")
    assert (kept.response.content, await world.titles()) == ("Nothing was removed.", ["Blue Door"])
    question, again = [await run(world, "library remove", song="blue") for _ in range(2)]
    removed = (await world.manager.click(question, label="Remove")).response
    assert (removed.content, removed.components, await world.titles()) == ("Removed **Blue Door**.", [], [])
    assert (await world.manager.click(again, label="Remove")).followups[0].ephemeral


async def test_every_change_needs_a_manager(world):
    await world.add_song(3, "Blue Door")
    file = ("a.wav", recording(4))
    posted = await world.post(world.alice, world.channel, file)
    commands = {
        "library add": {"file": file},
        "library edit": {"song": "blue", "title": "Mine"},
        "library remove": {"song": "blue"},
        "library teach": {"clip": file, "title": "Mine"},
        "library import-channel": {},
        "library role": {"role": world.guild.default_role},
        "listen on": {},
        "listen off": {},
    }
    refusals = [await run(world, command, by=world.alice, **options) for command, options in commands.items()]
    for menu in ("Add to library", "Teach this tune"):
        refusals.append((await world.alice.context_menu(world.channel, menu, posted)).response)
    assert {(each.content, each.ephemeral) for each in refusals} == {
        ("You need the Manage Server permission for that.", True)
    }
    assert await world.titles() == ["Blue Door"]
    assert not [name for name in world.alice.user.available_commands() if name.startswith(("library", "listen"))]


async def test_named_role_manages_until_it_is_unnamed_buttons_included(world):
    await world.add_song(3, "Blue Door")
    role = world.guild.create_role("DJ")
    dj = world.guild.add_member(world.env.create_user("dj"), roles=[role])
    await run(world, "library role", role=role)
    assert role.mention in (await run(world, "listen on", by=world.alice)).content
    assert "Manage Server" in (await run(world, "library role", by=dj)).content
    question = await run(world, "library remove", by=dj, song="blue")
    await run(world, "library role")
    assert "Manage Server" in (await dj.click(question, label="Remove")).followups[0].content
    assert await world.titles() == ["Blue Door"]


async def test_taught_tune_is_found_by_a_hum_and_has_a_preview(world):
    assert "either a title" in (await run(world, "library teach", clip=("a.wav", hum(5)))).content
    assert (await run(world, "library teach", clip=("a.wav", hum(5)), title="Lullaby")).content.startswith("Learnt")
    await run(world, "library teach", clip=("b.wav", hum(6)), song="lullaby")
    answer = await run(world, "hum", by=world.alice, clip=("c.wav", hum(6, 2, 12)))
    assert answer.embeds[0].title.endswith("Lullaby")
    assert "played from its notes" in text_of(answer)
    assert await world.titles() == ["Lullaby"]


async def test_forget_me_deletes_the_tune_someone_sang_and_their_opt_out(world):
    sung = await world.post_voice(world.alice, world.channel, hum(5))
    form = await world.manager.context_menu(world.channel, "Teach this tune", sung)
    await world.manager.submit_modal(form, {"title": "Lullaby"})
    await run(world, "listen opt-out", by=world.alice)
    await run(world, "library add", file=("Kept.wav", recording(3)))
    assert (await run(world, "forget-me")).content.startswith("Forgotten")
    assert await world.titles() == ["Kept", "Lullaby"]
    assert "opt-out is gone too" in (await run(world, "forget-me", by=world.alice)).content
    assert await world.titles() == ["Kept"]
    assert (await run(world, "forget-me", by=world.alice)).content == "Nothing was stored about you."


async def test_a_song_from_a_members_message_goes_when_they_ask_to_be_forgotten(world):
    posted = await world.post(world.alice, world.channel, ("mine.wav", recording(7)))
    await world.manager.context_menu(world.channel, "Add to library", posted)
    assert await world.titles() == ["mine"]
    assert "Forgotten" in (await world.alice.slash(world.channel, "forget-me")).response.content
    assert await world.titles() == []


async def test_a_copy_in_another_format_is_pointed_out_and_can_be_told_apart(world):
    for file in (("Harbour.wav", recording(7)), ("Harbour.ogg", as_opus(recording(7)))):
        answer = (await world.manager.slash(world.channel, "library add", file=file)).response
    assert "already there as **Harbour**, from Harbour.wav" in answer.content
    choices = await world.alice.autocomplete(world.channel, "chorus", "song", "harbour")
    assert [choice["name"].rpartition(" · ")[2] for choice in choices] == ["Harbour.wav", "Harbour.ogg"]


async def test_a_songs_versions_are_listed_with_the_marked_original_first(world):
    piano = wav_bytes(piece(3).render(band="piano", key=2))
    await world.add_song(3, "Lanterns")
    await world.manager.slash(world.channel, "library add", file=("Laternen.wav", piano))
    await world.manager.slash(world.channel, "library edit", song="Laternen", original=True)
    text = text_of((await world.alice.slash(world.channel, "library list", versions_of="Lanterns")).response)
    assert text.index("Laternen") < text.index("Lanterns")
    assert "Night Ferry" not in text
