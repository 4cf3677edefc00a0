import pytest
from PIL import Image

from tests.support import discord_songs as songs


def written_choruses(seed):
    return [pytest.approx(part.start_s, abs=2.5) for part in songs.piece(seed).sections if part.name == "chorus"]


def test_chorus_of_a_file_needs_no_library(sabi, write, tmp_path):
    record = sabi("chorus", "--json", write("song.wav", songs.recording(1))).record
    assert set(record) == {"file", "duration_s", "choruses", "repeats", "preview", "sections", "tempo_bpm", "key"}
    assert [chorus["start_s"] for chorus in record["choruses"]] == written_choruses(1)
    assert (set(record["choruses"][0]), record["preview"]["file"]) == ({"start_s", "end_s", "key_shift"}, None)
    assert not (tmp_path / "library").exists()


def test_out_writes_a_preview_and_a_map_of_a_library_song(sabi, stocked, tmp_path):
    record = sabi("chorus", "--json", "--song", 2, "--out", "new/folder").record
    preview = record["preview"]
    assert (record["id"], [chorus["start_s"] for chorus in record["choruses"]]) == (2, written_choruses(2))
    length_s = songs.playing_time_s((tmp_path / preview["file"]).read_bytes())
    assert length_s == pytest.approx(preview["end_s"] - preview["start_s"], abs=0.2)
    with Image.open(tmp_path / record["map"]) as picture:
        assert picture.format == "PNG"


def test_files_of_one_name_do_not_write_over_each_other(sabi, write, tmp_path):
    run = sabi("chorus", "--out", "out", write("a/Song.wav", songs.clip()), write("b/song.wav", songs.clip(2)))
    assert ("no chorus" in run.out, "Highlight" in run.out) == (True, True)
    names = ["Song.map.png", "Song.preview.mp3", "song-2.map.png", "song-2.preview.mp3"]
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == names


def test_a_folder_that_cannot_be_written_gets_a_sentence(sabi, stocked, write):
    run = sabi("chorus", "--song", 1, "--out", write("taken", b"a file"))
    assert (run.status, "cannot be written" in run.err) == (1, True)


def test_labels_are_imported_exported_and_undone(sabi, stocked, write, tmp_path):
    found = sabi("label", "export", 1).out
    labels = "2,5\t14\tサビ\r\n30\t42\tCHORUS (key +2)\r\n".encode("utf-16")
    assert "Chorus     0:02–0:14, 0:30–0:42 (2 semitones up)" in sabi("label", "import", 1, write("l.txt", labels)).out
    assert sabi("chorus", "--json", "--song", 1).record["corrected"] is True
    sabi("label", "export", 1, "out.txt")
    exported = [line for line in (tmp_path / "out.txt").read_text().splitlines() if "\tChorus" in line]
    assert exported == ["2.500000\t14.000000\tChorus 1", "30.000000\t42.000000\tChorus 2 (key +2)"]
    assert sabi("label", "undo", 1).status == 0
    assert sabi("label", "export", 1).out == found


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"1\t9999\tChorus", "past the song's end"), (bytes(2 << 20), "too large")],
    ids=["times", "size"],
)
def test_bad_labels_name_the_file_and_change_nothing(sabi, stocked, write, data, cause):
    run = sabi("label", "import", 1, write("labels.txt", data))
    assert (run.status, run.err.startswith("labels.txt: "), cause in run.err) == (1, True, True)
    assert "corrected" not in sabi("chorus", "--json", "--song", 1).record
