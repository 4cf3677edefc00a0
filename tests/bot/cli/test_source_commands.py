import os
import re
import shlex
import shutil

from tests.support.music import ffmpeg, midi_file, part, performance, write


def test_a_folder_is_followed_reported_on_and_let_go(sabi, tmp_path, monkeypatch):
    (music := tmp_path / "music" / "Folk").mkdir(parents=True)
    midi_file(music, 1).rename(music / "track01.mid")
    midi_file(music, 2)
    (music / "empty.mp3").touch()
    monkeypatch.setenv("SABI_MUSIC", str(music.parent))
    first = sabi("sync")
    assert (first.status, first.out.splitlines()[-1]) == (1, "2 added; 1 failed.")
    assert ("No real title for 1 song: 2 (track01)" in first.err, "sabi edit --from" in first.err) == (True, True)
    assert sabi("sync").out == "Nothing has changed.\n"

    (music / "Tune 2.mid").unlink()
    assert [(one["change"], one["id"], one["missing"]) for one in sabi("sync", "--json").records] == [
        ("missing", 1, True)
    ]
    status = sabi("status", "--json").record
    assert (status["songs"], status["missing"], status["sources"][0]["link"]) == (2, 1, True)
    assert f"{music / 'empty.mp3'}: This file is empty." in sabi("status").out
    info = sabi("info", "2", "--json").record
    assert (info["tags"], info["files"][0]["file"]) == (["Folk"], str(music / "track01.mid"))
    assert "  Melodies: 1 score\n" in sabi("info", "2").out
    assert sabi("sync", "--prune").out == "Removed: 1, Tune 2\n1 removed.\n"

    assert "SABI_MUSIC names it" in sabi("source", "remove", "1").err
    monkeypatch.delenv("SABI_MUSIC")
    assert (sabi("source", "list", "--json").records, len(sabi("list", "--json").records)) == ([], 1)
    assert sabi("source", "add", "nowhere").status == 1
    (music / "track01.mid").rename(music / "Ann - Rain.mid")
    (music / "empty.mp3").unlink()
    assert sabi("add", "music").out == f"music{os.sep}Folk{os.sep}Ann - Rain.mid: updated 2, Rain – Ann\n"
    assert (sabi("source", "add", "music").status, sabi("source", "list", "--json").record["songs"]) == (0, 1)


def test_what_check_advises_mends_the_library(sabi, tmp_path):
    def do_as_advised(choice=0):
        assert sabi(*shlex.split(re.findall(r"`sabi ([^`]+)`", sabi("check").out)[choice])).status == 0

    good = write(tmp_path / "good.wav", part(performance(1, "verse"), 0, 8))
    ffmpeg("-i", good, "-b:a", "32k", poor := tmp_path / "my song.mp3")
    assert "the better copy. To keep only this, run `sabi remove 1`" in sabi("add", "--link", poor, good).err
    ffmpeg("-i", shutil.copy(poor, tmp_path / "old.mp3"), "-c", "copy", "-metadata", "title=Rain", poor)
    assert "--repair" not in sabi("check").out
    do_as_advised()
    do_as_advised()
    assert ([song["source"] for song in sabi("list", "--json").records], sabi("check").status) == (["good.wav"], 0)
    good.unlink()
    do_as_advised(-1)
    assert sabi("check").status == 0

    sabi("add", poor)
    (copy,) = (tmp_path / "library" / "audio").glob("??/*")
    copy.write_bytes(b"damaged")
    assert "Add the original file again with `sabi add`" in sabi("check").out
    assert (sabi("add", poor).status, sabi("check").status) == (0, 0)
    shutil.copy(write(good, part(performance(2, "verse"), 0, 5)), copy.with_name(copy.name[:2] + "0" * 62))
    do_as_advised(-1)
    assert sabi("add", "--json", "library/audio/set-aside").record["new"]
