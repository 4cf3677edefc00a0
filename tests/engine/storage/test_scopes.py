import pytest

from engine import LibraryError, SongNotFoundError, find_inputs
from tests.support.libraries import named, titles
from tests.support.music import midi_file, piece, song_file, write

OURS, THEIRS = 11, 22


async def test_a_scope_sees_its_own_songs_and_the_shared_ones(library, tmp_path):
    await library.add(song_file(tmp_path, 1, "verse"))
    ours = (await library.add(song_file(tmp_path, 2, "verse"), scope=OURS)).song
    assert await titles(library, scope=OURS) == ["Song 1", "Song 2"]
    assert await titles(library, scope=OURS, own=True) == ["Song 2"]
    assert await titles(library, "song", scope=THEIRS) == await titles(library) == ["Song 1"]
    assert [await named(library, tmp_path, 2, scope=scope) for scope in (OURS, THEIRS, 0)] == ["Song 2", None, None]
    for read in (library.song, library.structure, library.preview, library.audio_file, library.remove):
        with pytest.raises(SongNotFoundError):
            await read(ours.id, scope=THEIRS)


async def test_a_scope_cannot_change_a_shared_song(library, tmp_path):
    song = (await library.add(midi_file(tmp_path, 1))).song
    for change in (library.remove, library.edit, library.uncorrect):
        with pytest.raises(LibraryError, match="only the bot's host"):
            await change(song.id, scope=OURS)


async def test_copies_in_other_scopes_do_not_change_an_answer(library, tmp_path):
    tune, hum = midi_file(tmp_path, 1), write(tmp_path / "hum.wav", piece(1).hum(0, 8))
    await library.add(tune, scope=OURS)
    alone = await library.hum(hum, scope=OURS)
    for scope in range(100, 160):
        await library.add(tune, scope=scope)
    assert (await library.hum(hum, scope=OURS)).matches == alone.matches != ()


async def test_audio_that_two_scopes_share_stays_until_both_remove_it(library, tmp_path):
    audio = song_file(tmp_path, 1, "verse")
    await library.add(audio, scope=OURS)
    theirs = (await library.add(audio, scope=THEIRS)).song
    await library.preferences.set(OURS, "listen", True, 5)
    assert await library.scopes() == [OURS, THEIRS]
    assert await library.remove_scope(OURS) == 1
    assert (await library.audio_file(theirs.id, scope=THEIRS)).read_bytes() == audio.read_bytes()
    assert await named(library, tmp_path, 1, scope=OURS) is None
    await library.remove_scope(THEIRS)
    assert (await library.scopes(), list(library.folder.glob("audio/*/*"))) == ([], [])


async def test_forgetting_a_person_deletes_what_they_sang_and_keeps_what_they_added(library, tmp_path):
    person = 987654321
    await library.add(song_file(tmp_path, 1, "verse"), scope=OURS, added_by=person)
    await library.teach(write(tmp_path / "hum.wav", piece(2).hum(0, 10)), scope=OURS, title="Sung", added_by=person)
    await library.preferences.set(OURS, "opt-out", True, person, person=person)
    assert await library.forget(person) == 4
    assert await titles(library, scope=OURS) == ["Song 1"]
    assert await library.preferences.all("opt-out") == []
    assert await library.forget(person) == 0


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("FRERE", ["Frère Jacques"]),
        ("ｊａｃｑ", ["Frère Jacques"]),
        ("さくら", ["サクラ咲く"]),
        ("咲", ["サクラ咲く"]),
        ("ｻｸ", ["サクラ咲く"]),
        ('"quoted" OR', ['100% "Quoted" OR NOT*']),
        ("%", ['100% "Quoted" OR NOT*']),
        ("'; DROP TABLE songs; --", []),
        ("NEAR(a b)\0", []),
    ],
)
async def test_titles_are_searched_as_folded_text(library, tmp_path, query, found):
    for seed, title in enumerate(["Frère Jacques", "サクラ咲く", "Untitled"]):
        song = (await library.add(midi_file(tmp_path, seed), title=title)).song
    await library.edit(song.id, title='100% "Quoted" OR NOT*')
    assert await titles(library, query) == found
    assert await library.count(query) == len(found)


async def test_adding_the_folder_that_holds_the_library_does_not_share_a_servers_songs(library, tmp_path):
    await library.add(private := song_file(tmp_path, 1, "verse"), scope=OURS)
    private.unlink()
    await library.backup(tmp_path / "backup")
    tune = midi_file(tmp_path, 2)
    assert find_inputs([tmp_path]) == [tune]
    assert len(find_inputs([library.folder / "audio"])) == 1
