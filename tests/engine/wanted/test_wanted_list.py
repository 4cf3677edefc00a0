import pytest

from engine import LimitError, SabiError, Song
from engine.names import Edit
from engine.storage.wanted import MOST_ASKS, MOST_ENTRIES
from tests.support.libraries import opened
from tests.support.music import midi_file

HERE, THERE = 7, 8


async def ask(library, person, *name, scope=HERE, answer=1):
    return await library.wanted.ask(*name, scope=scope, person=person, answer=answer)


async def listed(library, scope=HERE):
    return [(entry.title or entry.link, entry.askers) for entry in await library.wanted.entries(scope)]


async def test_one_song_typed_in_several_ways_is_one_entry_that_counts_each_asker_once(library):
    video = "https://www.youtube.com/watch?v=x8VYWazR5mE&t=5"
    for answer, (person, *name) in enumerate(
        [
            (1, "夜に駆ける", "YOASOBI"),
            (1, "よるにかける"),
            (2, "", "", "https://youtu.be/x8VYWazR5mE?si=abc"),
            (3, "Yoru ni Kakeru", "", video),
            (4, "YOASOBI - 夜に駆ける"),
            (1, "Light", "One Band"),
            (2, "LIGHT!"),
            (3, "Light", "Another Band"),
            (4, "Right"),
            (5, "https://example.org/a?id=1"),
            (6, "", "", "<https://example.org/a/?utm_source=x&id=1>"),
            (7, "", "", "https://example.org/a?id=2"),
        ]
    ):
        await ask(library, person, *name, answer=answer)
    links = "https://example.org/a?id=1", "https://example.org/a?id=2"
    expected = [("夜に駆ける", 4), ("Light", 2), (links[0], 2), ("Light", 1), ("Right", 1), (links[1], 1)]
    assert (await listed(library), await listed(library, THERE)) == (expected, [])
    first = (await library.wanted.entries(HERE))[0]
    assert [await library.wanted.dismiss(first.id, scope) for scope in (THERE, HERE, HERE)] == [False, True, False]
    await library.forget(1)
    assert (await listed(library))[1] == ("LIGHT!", 1)
    await library.remove_scope(HERE)
    assert await listed(library, None) == []


async def test_entry_clears_when_its_scope_gains_a_song_of_that_name_in_any_process(library, tmp_path):
    for answer, name in enumerate([("yoru ni kakeru",), ("Paper Kites", "Marta"), ("Night Ferry",), ("Night",)]):
        await ask(library, 1, *name, answer=answer)
    assert len(await listed(library)) == 4
    async with await opened(library.folder) as other:
        shared = (await other.add(midi_file(tmp_path, 1), title="夜に駆ける")).song
        await other.add(midi_file(tmp_path, 2), title="Paper Kites", artist="Someone Else", scope=HERE)
        await other.add(midi_file(tmp_path, 3), title="Night Ferry", scope=THERE)
        misnamed = (await other.add(midi_file(tmp_path, 4), title="track01", scope=HERE)).song
        assert await listed(library) == [("Paper Kites", 1), ("Night Ferry", 1), ("Night", 1)]
        await other.edit(misnamed.id, scope=HERE, title="Night Ferry (Live)")
    assert await listed(library) == [("Paper Kites", 1), ("Night", 1)]
    here = await ask(library, 2, "paper kites")
    assert (type(here), here.artist, len(await listed(library))) == (Song, "Someone Else", 2)
    await library.names.edit(misnamed.id, Edit(add_aliases=("Night",)), scope=HERE)
    assert await listed(library) == [("Paper Kites", 1)]
    await library.names.edit(shared.id, Edit(title="Paper Kites", locally=True), scope=HERE)
    assert await listed(library) == []


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ((" ", "Only an artist"), "no_name"),
        (("x" * 201,), "name_too_long"),
        (("", "", "https://example.org/" + "x" * 500), "link_too_long"),
        (("Song", "", "javascript:alert(1)"), "not_a_link"),
        (("Song", "", "https://[broken"), "not_a_link"),
    ],
)
async def test_bad_ask_is_refused_by_its_cause(library, name, code):
    with pytest.raises(SabiError) as refusal:
        await ask(library, 1, *name)
    assert (refusal.value.code, await listed(library)) == (code, [])


async def test_a_person_and_a_scope_have_limits_but_a_full_list_still_counts_askers(library):
    await ask(library, 1, "Night Ferry", answer=0)
    rows = [(1000 + n, HERE, 1 if n < MOST_ASKS else 100 + n, n) for n in range(1, MOST_ENTRIES)]
    statement = "INSERT INTO wanted_songs VALUES (NULL, ?, ?, ?, ?, 'x', '', '', '[[], [], [], \"\"]', 0, 0)"
    await library._store.database.change(lambda connection: connection.executemany(statement, rows))
    with pytest.raises(LimitError, match="limit of 25 songs"):
        await ask(library, 1, "Night Ferry", answer=9999)
    with pytest.raises(LimitError, match="limit of 500 songs"):
        await ask(library, 2, "Paper Kites")
    assert (await ask(library, 2, "night ferry")).askers == 2
