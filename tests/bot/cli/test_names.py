from pathlib import Path


def test_names_go_out_and_come_back_as_a_table(sabi, stocked, write):
    assert sabi("edit", 1, "--alias", "Boat", "--tag", "Calm", "--json").record["aliases"] == ["Boat"]
    assert sabi("list", "--tag", "calm", "--json").record["id"] == 1
    table = write("names.csv", sabi("list", "--csv").out.replace("Paper Kites", "凧").encode())
    change = {"id": 2, "changes": {"title": {"from": "Paper Kites", "to": "凧"}}, "dry_run": True}
    assert sabi("edit", "--from", table, "--dry-run", "--json").record == change
    assert sabi("list", "--json", "tako").records == []
    assert "Changed 1 song." in sabi("edit", "--from", table).err
    assert sabi("list", "--json", "tako").record["id"] == 2
    assert [sabi("edit", *wrong).status for wrong in (("--from", "absent.csv"), (1, "--from", table), ())] == [1, 2, 2]


def test_a_shared_song_is_hidden_from_one_server(sabi, stocked):
    assert sabi("edit", 1, "--server", 5, "--locally", "--title", "Ours", "--hide").status == 0
    assert sabi("list", "--changed", "--server", 5, "--json").record["title"] == "Ours"
    assert sabi("edit", 1, "--hide").status == 1


def test_no_title_reaches_the_path_of_a_preview(sabi, stocked):
    sabi("edit", 1, "--title", "../夜に: 駆ける?.")
    written = sabi("find", "yoru ni kakeru", "--out", "out", "--json").record["preview"]
    assert Path(written) == Path("out/song-1.preview.mp3")
