import pytest

from engine.adding.lyrics_files import lyrics_of
from engine.formats.names import Tags
from tests.fuzzing.samples import ULTRASTAR

SUNG = "Paper lanterns on the tide"


def words(folder, files, tags):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    lines, warnings = lyrics_of(folder / "Mr. A.mp3", tags)
    assert warnings == []
    return " ".join(line.text for line in lines)


@pytest.mark.parametrize(
    "name",
    ["Mr. A.txt", "mr. a.EN.lrc", "Mr. A.zh-Hans.lrc", "Mr. A.mp3.jpn.txt", "Lyrics/Mr. A.txt", "歌詞/Mr. A.ja.lrc"],
)
def test_lyrics_are_found_under_each_name_that_people_give_them(tmp_path, name):
    assert words(tmp_path, {name: SUNG}, Tags("A")) == SUNG


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("readme.txt", SUNG),
        ("Mr. A.log.txt", SUNG),
        ("Mr. A.txt", ULTRASTAR),
        ("Mr. A.txt", "Harbour\n01. Tide\n02. Ebb\nRipped with care"),
        ("Mr. A.txt", "Thanks for downloading!\nMore at https://a.test"),
        ("Mr. A.txt", "\0\1\2\3\0\0\0x"),
    ],
)
def test_other_text_files_are_not_lyrics(tmp_path, name, text):
    assert words(tmp_path, {name: text}, Tags("A")) == ""


@pytest.mark.parametrize(
    ("title", "files", "original"),
    [
        ("港", {"en.lrc": SUNG, "ja.lrc": "今夜の風", "ja-Latn.lrc": "konya no kaze"}, "ja.lrc"),
        ("ゆらり", {"ch.lrc": "今天的风", "jpn.txt": "今夜の風"}, "jpn.txt"),
        ("Marea (Live)", {"en.lrc": SUNG, "es.lrc": "Faroles en la marea"}, "es.lrc"),
        ("Ebb", {"de.lrc": "Laternen", "en-orig.lrc": SUNG}, "en-orig.lrc"),
        ("Ebb", {"de.lrc": "Laternen", "lrc": SUNG, "txt": "Old words"}, "lrc"),
    ],
)
def test_the_original_is_preferred_to_a_translation(tmp_path, title, files, original):
    assert words(tmp_path, {f"Mr. A.{end}": text for end, text in files.items()}, Tags(title)) == files[original]


@pytest.mark.parametrize(("tag", "chosen"), [("[00:01.00]Timed", "Timed"), ("Plain", SUNG)])
def test_a_text_file_yields_only_to_a_tag_with_times(tmp_path, tag, chosen):
    assert words(tmp_path, {"Mr. A.txt": SUNG}, Tags("Ebb", lyrics=tag)) == chosen
