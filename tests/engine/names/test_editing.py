import shutil
import time
from dataclasses import replace

import pytest

from engine import LibraryError, LimitError, SongNotFoundError, TextError
from engine.names import Edit
from tests.support import discord_songs
from tests.support.libraries import opened, titles
from tests.support.names import record, stock

HERE, THERE = 5, 6


async def retag(library, song, title, **more):
    (filed,) = await library._store.database.read("SELECT file_title, file_artist FROM songs WHERE id = ?", song)
    await library._store.catalogue.update(song, record(title, **more), None, "tags", filed=filed)
    return await library.song(song)


async def test_a_servers_aliases_and_tags_are_its_alone(library):
    song, _ = await stock(library, record("夜に駆ける", genres=("J-Pop", "j‐pop")), "Other")
    await stock(library, record("Attached", genres=("Private",), expires_at=1e12))
    await library.names.edit(song, Edit(add_aliases=("Racing into the Night",)))
    await library.names.edit(song, Edit(add_aliases=("夜駆け",), add_tags=("Ours",)), scope=HERE)
    for scope, count in ((HERE, 1), (THERE, 0), (0, 0)):
        assert [await library.count(typed, scope=scope) for typed in ("racing night", "夜駆け")] == [1, count]
        assert [await library.count(scope=scope, tag=tag) for tag in ("J-POP", "ours")] == [1, count]
        assert await library.names.tags(scope=scope) == ["J-Pop", "Ours"][: 1 + count]
    with pytest.raises(LibraryError, match="not given the alias"):
        await library.names.edit(song, Edit(remove_aliases=("Racing into the Night",)), scope=HERE)
    with pytest.raises(LimitError, match="20 aliases"):
        await library.names.edit(song, Edit("Lost", add_aliases=tuple(map(str, range(20)))))
    await library.remove_scope(HERE)
    assert (await library.names.of(song, scope=HERE)).aliases == ("Racing into the Night",)
    await library.names.edit(song, Edit(remove_aliases=("racing into the night",)))
    assert (await titles(library, "racing"), await titles(library, "yoru")) == ([], ["夜に駆ける"])


async def test_the_first_page_is_remembered_only_until_a_change(library, monkeypatch):
    (song,) = await stock(library, "Before")
    now = time.time
    with monkeypatch.context() as later:
        later.setattr(time, "time", lambda: now() + 60)
        first, again = [await library.songs(limit=25) for _ in range(2)]
    assert first[0] is again[0]
    await library.edit(song, title="After")
    assert await titles(library, limit=25) == ["After"]


async def test_what_a_person_set_outlasts_a_retagging(library):
    (song,) = await stock(library, record("宇宙", title_reading="Sora", genres=("Pop",), year=1999))
    await library.names.edit(song, Edit("海", album="Mine", year=0, add_aliases=("Blue",), add_tags=("Calm",)))
    assert await titles(library, "sora") == []
    now = await retag(library, song, "Retagged", artist="New", album="Theirs", year=2001, genres=("Rock",))
    assert (now.title, now.artist, now.album, now.year) == ("海", "New", "Mine", None)
    assert [await titles(library, typed) for typed in ("umi new", "blue")] == [["海"], ["海"]]
    assert (await library.names.of(song)).tags == ("Calm", "Rock")
    await library.edit(song, title="Retagged")
    assert (await retag(library, song, "Again")).title == "Again"


async def test_a_server_renames_and_hides_a_shared_song_for_itself(stocked_library, tmp_path):
    shutil.copytree(stocked_library, tmp_path / "library")
    (clip := tmp_path / "clip.wav").write_bytes(discord_songs.clip())
    async with await opened(tmp_path / "library") as library:
        with pytest.raises(LibraryError, match="only the bot's host"):
            await library.names.edit(1, Edit("渡し船"), scope=HERE)
        await library.names.edit(1, Edit("夜の船", locally=True), scope=HERE)
        await library.edit(1, artist="Larks")
        assert await titles(library, scope=HERE) == ["Paper Kites", "夜の船"]
        assert [await library.count(typed, scope=HERE) for typed in ("yoru no fune", "larks", "ferry")] == [1, 1, 0]
        assert (await library.identify(clip, scope=HERE)).matches[0].song.title == "夜の船"
        assert "夜の船".encode("utf-16-le") in (await library.preview(1, scope=HERE)).mp3
        await library.names.edit(1, Edit(hidden=True), scope=HERE)
        assert (await titles(library, scope=HERE), await library.similar_songs("夜の船", scope=HERE)) == (
            ["Paper Kites"],
            [],
        )
        assert 1 not in [match.song.id for match in (await library.identify(clip, scope=HERE)).matches]
        with pytest.raises(SongNotFoundError):
            await library.song(1, scope=HERE)
        assert await titles(library, "ferry", scope=THERE) == ["Night Ferry"]
        assert [song.title for song in await library.names.changed("fune", scope=HERE)] == ["夜の船"]
        await library.names.edit(1, Edit(reset=True), scope=HERE)
        assert (await titles(library, "ferry", scope=HERE), await library.names.changed(scope=HERE)) == (
            ["Night Ferry"],
            [],
        )


async def test_a_hidden_song_is_no_candidate_so_no_rival(stocked_library, tmp_path):
    shutil.copytree(stocked_library, tmp_path / "library")
    async with await opened(tmp_path / "library") as library:
        await library.names.edit(1, Edit(hidden=True), scope=HERE)
        for spec in library._store.specs:
            corpus = library._searches._corpus(HERE)
            live = [int(entry) for one in corpus.segments(spec) for entry in one.entries[one.live]]
            assert set(library._store.indexes.songs_of(live).values()) <= {2}
            assert corpus.size(spec) == len(live)


async def test_a_table_changes_only_what_a_person_changed(library):
    ids = await stock(library, "=1+1", "007", record("夜", "A|B", year=1999), "Old")
    await library.names.edit(ids[2], Edit(add_aliases=("x|y", "z")))
    table = await library.names.table(await library.songs())
    assert (b'"\'=1+1"' in table, await library.names.edit_from(table)) == (True, [])
    await retag(library, ids[3], "Retagged")
    edited = table.replace(b"1999", b"2001").replace(b"| z", b"| Night")
    cells = {"year": ("1999", "2001"), "aliases": (r"x\|y | z", r"x\|y | Night")}
    for dry_run in (True, False):
        assert [change.cells for change in await library.names.edit_from(edited, dry_run=dry_run)] == [cells]
        assert await library.count("night") == (not dry_run)
    assert [(await retag(library, song, f"New {song}")).title for song in ids[1:]] == ["New 2", "New 3", "New 4"]
    saved = "Our songs;;\r\n\r\nID;Title;Original\r\n1;残酷な天使の約束;yes\r\n;;\r\n".encode("cp932")
    (change,) = await library.names.edit_from(saved)
    assert await library.song(1) == replace(change.song, title="残酷な天使の約束", original=True)


async def test_a_bad_or_mangled_row_changes_nothing(library):
    await stock(library, "First", "夜", "007", "1/2", "Café", record("Theirs", scope=HERE))
    for row in ("2,?", "3,7", "4,2-Jan", "2,3/4/2026", "5,CafÃ©", "5,Caf?", "2,", "6,Mine", "99,None"):
        with pytest.raises(TextError, match="Line 3"):
            await library.names.edit_from(f"\ufeffid,title\n1,Changed\n{row}\n".encode())
    assert await titles(library) == ["007", "1/2", "Café", "First", "夜"]
