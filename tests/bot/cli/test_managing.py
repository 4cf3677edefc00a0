import asyncio
import json
import shutil

import pytest

import engine
from tests.support import discord_songs as songs

SHORT = 7  # The seed of a song of one section.


def test_add_walks_folders_and_skips_what_it_has(sabi, write):
    write("music/Ann - Rain.wav", songs.recording(SHORT))
    write("music/cover.jpg", b"picture")
    first, again = sabi("add", "--json", "music"), sabi("add", "--json", "./music/Ann - Rain.wav")
    assert (first.status, first.record["title"], first.record["artist"], first.record["new"]) == (
        0,
        "Rain",
        "Ann",
        True,
    )
    assert (again.status, again.record["file"], again.record["new"]) == (0, "./music/Ann - Rain.wav", False)
    assert [song["id"] for song in sabi("list", "--json").records] == [first.record["id"]]


def test_add_names_each_failure_and_adds_the_rest(sabi, write):
    write("pictures/a.png", b"picture")
    run = sabi("add", "pictures", write("empty.mp3", b""), write("Rain.wav", songs.recording(SHORT)))
    assert run.status == 1
    assert run.err.splitlines() == ["pictures: This folder has no songs in it.", "empty.mp3: This file is empty."]
    assert run.out.splitlines() == ["Rain.wav: added as 1, Rain", "Added 1 song; 2 failed."]


def test_link_keeps_no_copy_and_check_notices_when_the_file_is_gone(sabi, write, tmp_path):
    recording = songs.recording(SHORT)
    sabi("add", "--link", write("Rain.wav", recording))
    assert all(file.read_bytes() != recording for file in (tmp_path / "library").rglob("*") if file.is_file())
    assert sabi("check").status == 0
    (tmp_path / "Rain.wav").unlink()
    run = sabi("check", "--json")
    assert (run.status, run.record["ok"]) == (1, False)
    assert "Rain" in run.record["problems"][0]["description"]


def test_repair_mends_a_damaged_index(sabi, tmp_path):
    sabi("add", "--starter")
    largest = max((tmp_path / "library" / "indexes").rglob("*"), key=lambda file: file.stat().st_size)
    data = largest.read_bytes()
    largest.write_bytes(data[: len(data) // 2] + bytes(byte ^ 0xFF for byte in data[len(data) // 2 :]))
    assert (sabi("check").status, sabi("check", "--repair").status, sabi("check").status) == (1, 0, 0)


def test_starter_adds_the_built_in_tunes(sabi):
    assert sabi("add", "--starter").status == 0
    assert [song["has_audio"] for song in sabi("list", "--json", "twinkle").records] == [False]


def test_teach_makes_one_song_of_several_takes_and_adds_to_an_old_one(sabi, stocked, write):
    takes = [write(f"take{start}.wav", songs.hum(SHORT, start, 10)) for start in (0, 4)]
    assert [record["id"] for record in sabi("teach", "--json", *takes, "--title", "Lullaby").records] == [3, 3]
    assert sabi("teach", write("more.wav", songs.hum(8)), "--song", 2).status == 0
    heard = sabi("hum", "--json", takes[1], "more.wav").records
    assert [record["matches"][0]["title"] for record in heard] == ["Lullaby", "Paper Kites"]


def test_titles_are_shown_as_plain_text_in_aligned_columns(sabi, stocked):
    sabi("edit", 1, "--title", "[bold]:smile:[/x]\x1b[2J\u202e", "--artist", "")
    sabi("edit", 2, "--title", "夜に駆ける")
    assert sabi("list").out.splitlines() == [
        "Id  Title                  Artist  Length  Source",
        f" 1  [bold]:smile:[/x] [2J            {_length(1)}  The Owls - Night Ferry.wav",
        f" 2  夜に駆ける             Marta     {_length(2)}  Marta - Paper Kites.wav",
    ]


def _length(seed):
    return "{}:{:02}".format(*divmod(int(songs.piece(seed).duration_s), 60))


def test_remove_goes_on_past_an_unknown_id(sabi, stocked):
    run = sabi("remove", "--json", 99, 1)
    assert (run.status, [(each["id"], "error" in each) for each in run.records]) == (1, [(99, True), (1, False)])
    assert [song["id"] for song in sabi("list", "--json").records] == [2]


def test_a_servers_songs_are_reached_only_by_naming_the_server(sabi, stocked, write, tmp_path):
    async def add_in_server():
        async with await engine.Library.open(tmp_path / "library") as library:
            await library.add(tmp_path / write("Rain.wav", songs.recording(SHORT)), scope=42)

    asyncio.run(add_in_server())
    assert ("Rain" in sabi("list").out, sabi("remove", 3).status) == (False, 1)
    assert sabi("list", "--json", "--server", 42).record["title"] == "Rain"
    assert sabi("remove", 3, "--server", 42).out == "Removed 3, Rain\n"


def test_a_backup_answers_alone_and_is_never_written_over(sabi, stocked, write, tmp_path):
    assert (sabi("backup", "copy").status, sabi("backup", "copy").status) == (0, 1)
    shutil.rmtree(tmp_path / "library")
    assert sabi("identify", "--json", "--library", "copy", write("c.wav", songs.clip())).record["verdict"] == "match"


def test_restore_puts_a_backup_in_the_place_of_a_library_that_cannot_be_opened(sabi, stocked, write):
    sabi("backup", "copy")
    write("library/catalogue.sqlite", b"a shopping list " * 100)
    assert (sabi("list").status, sabi("restore", "nowhere").status) == (1, 1)
    assert sabi("restore", "--json", "copy").record["songs"] == len(sabi("list", "--json").records) == 2


@pytest.mark.parametrize("name", ["song.mp3", "notes.txt", "library/catalogue.sqlite"])
def test_labels_replace_only_labels(sabi, stocked, write, tmp_path, name):
    write("song.mp3", b"ID3\4" + bytes(100))
    write("notes.txt", b"1\t2\tlooks like a label\nbut is a list\n")
    before, run = (tmp_path / name).read_bytes(), sabi("label", "export", 1, name)
    assert (run.status, "not replaced" in run.err, (tmp_path / name).read_bytes() == before) == (1, True, True)
    assert [sabi("label", "export", song, "labels.txt").status for song in (1, 2)] == [0, 0]


def test_a_preview_and_a_map_replace_only_their_like(sabi, stocked, write, tmp_path):
    assert [sabi("chorus", "--song", 1, "--out", "out").status for _ in range(2)] == [0, 0]
    for name in ("song-1.map.png", "song-1.preview.mp3"):
        write(f"out/{name}", b"a thesis")
        assert f"{name} is another kind of file" in sabi("chorus", "--song", 1, "--out", "out").err
        assert (tmp_path / "out" / name).read_bytes() == b"a thesis"


def test_the_library_option_works_on_either_side_of_the_command(sabi, stocked, tmp_path):
    (tmp_path / "library").rename(tmp_path / "other")
    assert len(sabi("--library", "other", "list", "--json").records) == 2
    assert len(sabi("list", "--json", "--library=other").records) == 2
    assert sabi("label", "--library", "other", "export", 1).status == 0


def test_only_adding_creates_a_library(sabi, write, tmp_path):
    listed, asked = sabi("list", "--json"), sabi("identify", "--json", write("clip.wav", songs.clip()))
    assert (listed.status, listed.out, asked.status, asked.record["matches"]) == (0, "", 0, [])
    assert "sabi add" in asked.err
    assert (sabi("check").status, "There is no library" in sabi("backup", "copy").err) == (1, True)
    assert not (tmp_path / "library").exists()


def test_transcribe_says_why_words_are_off(sabi, stocked):
    run = sabi("transcribe")
    assert (run.status, run.out, len(run.err.splitlines())) == (1, "", 1)
    assert "off" in run.err


def test_transcribe_counts_songs_and_names_failures(sabi, stocked, monkeypatch):
    async def transcribe(self):
        yield await self.song(1), None
        yield await self.song(2), engine.AudioError("Its file is gone.")

    monkeypatch.setattr(engine.Library, "transcribe", transcribe)
    run = sabi("transcribe")
    assert (run.status, run.out, run.err) == (1, "Transcribed 1 song.\n", "2, Paper Kites – Marta: Its file is gone.\n")


@pytest.mark.parametrize(
    "call",
    [
        "nonsense",
        "identify",
        "identify --nonsense clip.wav",
        "identify --start soon clip.wav",
        "add",
        "chorus",
        "edit 1",
        "remove one",
        "remove 99999999999999999999",
        "teach hum.wav",
        "teach hum.wav --title A --song 1",
        "list --library=",
    ],
)
def test_a_wrong_call_exits_with_2(sabi, call):
    run = sabi(*call.split())
    assert (run.status, run.out, "Error" in run.err) == (2, "", True)


def test_a_folder_of_other_files_is_not_made_a_library_by_looking_at_it(sabi, write, tmp_path):
    write("music/notes.txt", b"set list")
    assert sabi("list", "--library", "music").status == 0
    assert "There is no library at" in sabi("check", "--library", "music").err
    assert [path.name for path in (tmp_path / "music").iterdir()] == ["notes.txt"]


def test_versions_are_listed_with_the_marked_original_first(sabi, write):
    write("Lanterns.wav", songs.recording(3))
    write("Lanterns (Live).wav", engine.wav_bytes(songs.piece(3).render(band="piano", key=2)))
    sabi("add", "Lanterns.wav", "Lanterns (Live).wav")

    def listed():
        return [json.loads(line)["title"] for line in sabi("list", "--versions", str(live), "--json").out.splitlines()]

    live = sabi("list", "live", "--json").record["id"]
    assert listed() == ["Lanterns", "Lanterns (Live)"]
    sabi("edit", str(live), "--original")
    assert listed() == ["Lanterns (Live)", "Lanterns"]
