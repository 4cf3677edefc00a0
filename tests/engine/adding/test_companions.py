import unicodedata

from engine.adding.companions import Contents, contents_of
from engine.adding.folders import folders_to_enter, inputs_in
from engine.adding.inputs import read_input
from engine.audio.ffmpeg import Ffmpeg
from engine.options import Limits
from tests.fuzzing.samples import ULTRASTAR, flac_of


def test_each_recording_has_its_own_companions_and_those_of_its_folder():
    lrc = unicodedata.normalize("NFD", "ÉTÉ.ja.LRC")
    clutter = ["._a.mp3", "._a.lrc", "rip.log", "a.cdg", "x.usdb", "README"]
    names = ["Été.ogg", "a.mp3", "Mr. B.flac", "c.zip", lrc, "a.mp3.lrc", "Mr. B.png", "Cover.JPG", "rip.cue", *clutter]
    assert contents_of(names, ["Lyrics/a.txt", "Lyrics/a.doc"]) == Contents(
        ["Été.ogg", "a.mp3", "Mr. B.flac", "c.zip"],
        ["Cover.JPG", "rip.cue"],
        {"Été.ogg": [lrc], "a.mp3": ["a.mp3.lrc", "Lyrics/a.txt"], "Mr. B.flac": ["Mr. B.png"]},
    )


def test_a_text_file_may_be_a_score_that_names_any_recording():
    assert contents_of(["song.txt", "a.mp3"]) == Contents(["a.mp3", "song.txt"], ["song.txt"], {"song.txt": ["a.mp3"]})


def test_a_librarys_own_folders_are_not_entered():
    assert folders_to_enter(["b", "audio", "@eaDir"], []) == ["audio", "b"]
    assert folders_to_enter(["b", "audio"], ["catalogue.sqlite"]) == ["b"]


def test_an_ultrastar_song_says_which_files_it_was_made_from(tmp_path):
    sheet, audio, stem, other = (tmp_path / name for name in ("song.txt", "a.mp3", "voice.ogg", "b.mp3"))
    sheet.write_text(f"#VOCALS:voice.ogg\n#GENRE:Pop, Rock\n{ULTRASTAR}", "utf-8")
    for path in (audio, stem, other, tmp_path / "notes.txt", tmp_path / "AbCdEfGh123.usdb"):
        path.write_bytes(flac_of(["TITLE=Tide"]))
    assert inputs_in(tmp_path, [path.name for path in tmp_path.iterdir()]) == {other: (), sheet: (audio, stem)}
    found = read_input(sheet, None, Ffmpeg(), Limits())
    assert (found.files, found.tags.genres) == ((sheet, audio, stem), ("Pop", "Rock"))
