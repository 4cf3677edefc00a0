import contextlib

import numpy as np
import pytest

from engine.errors import LimitError, ScoreError, TextError
from engine.formats.lines import Line
from engine.formats.scores.ultrastar import is_ultrastar, read_ultrastar
from tests.support.tunes import damaged

HEADER = "#TITLE:Café\n#ARTIST:The Band\n#LANGUAGE:French\n#MP3:song.mp3\n#BPM:150\n#GAP:1000\n"  # 0.1 s a beat.
BODY = ": 0 4 0 Hel\n: 5 4 2 lo\n* 10 4 4  there\n- 15\n: 20 4 5 Good\n: 25 4 7 ~\n: 30 10 -1 bye\nE\n"
NOTES = [(1, 0.4, 60), (1.5, 0.4, 62), (2, 0.4, 64), (3, 0.4, 65), (3.5, 0.4, 67), (4, 1, 59)]


def read(text, encoding="utf-8"):
    return read_ultrastar(text.encode(encoding), most_notes=100)


def rows(first_beat, pitch):
    return "".join(f": {first_beat + 5 * number} 4 {pitch + number} la \n" for number in range(5))


def test_headers_notes_and_lines_are_read():
    score = read(HEADER + BODY)
    assert (score.title, score.artist, score.language, score.audio) == ("Café", "The Band", "French", "song.mp3")
    np.testing.assert_allclose(score.melodies[0].notes, NOTES, atol=1e-6)
    assert score.lines == (Line("Hello there", 1, 2.4), Line("Goodbye", 3, 5))
    assert score.duration_s == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(encoding, line_end):
    text = (HEADER + BODY).replace("\n", line_end)
    assert is_ultrastar(text.encode(encoding)[:101])
    assert (read(text, encoding).title, read(text, encoding).lines) == ("Café", read(HEADER + BODY).lines)


def test_spaces_at_the_end_of_every_row_do_not_split_words():
    assert read((HEADER + BODY).replace("\n", " \n")).lines[0].text == "Hello there"


def test_shift_jis_is_read():
    assert read((HEADER + BODY).replace("Café", "さくら"), "cp932").title == "さくら"


@pytest.mark.parametrize(
    "text",
    [
        (HEADER + BODY).lower(),
        (HEADER + BODY).replace("150", " 150,0").replace("1000", "1000,00"),
        "\n" + HEADER + "\n" + BODY.replace(" 4 ", "\t4  ").replace("E\n", ""),
        HEADER + BODY + "Made with an editor\n",
        HEADER + "#RELATIVE:YES\n: 0 4 0 a\n: 5 4 2 a\n: 10 4 4 a\n- 15 20\n: 0 4 5 a\n- 5\n: 0 4 7 a\n: 5 10 -1 a\n",
        HEADER + ": 0 4 0 a\n: 5 4 2 a\n: 10 4 4 a\nB 20 300\n: 20 8 5 a\n: 30 8 7 a\n: 40 20 -1 a\n",
        HEADER + ": 0 4 60 a\n: 5 4 62 a\n: 10 4 64 a\n: 20 4 65 a\n: 25 4 67 a\n: 30 10 59 a\n",
    ],
    ids=["lower case", "decimal commas", "loose spacing", "after the end", "relative", "tempo change", "midi numbers"],
)
def test_other_ways_to_write_it_give_the_same_notes(text):
    assert is_ultrastar(text.encode())
    np.testing.assert_allclose(read(text).melodies[0].notes, NOTES, atol=1e-6)


def test_spoken_notes_give_words_but_no_pitch():
    score = read(HEADER + BODY.replace("E\n", "- 41\nF 45 2 30 Yeah\nR 48 2 30  oh\nG 51 2 30  yeah\n"))
    assert len(score.melodies[0].notes) == 6
    assert score.lines[-1].text == "Yeah oh yeah"


def test_a_rap_with_a_recording_has_words_and_no_melody():
    score = read(HEADER + "R 0 2 0 Yo\n")
    assert (score.melodies, score.lines[0].text) == ((), "Yo")


def test_a_duet_in_turns_is_one_melody():
    (melody,) = read(HEADER + "P1\n" + rows(0, 0) + "P 2\n" + rows(30, 5)).melodies
    assert melody.notes[:, 2].tolist() == list(range(60, 70))


def test_a_duet_in_harmony_keeps_both_voices_and_says_each_line_once():
    score = read(HEADER + "P1\n" + rows(0, 0) + "P2\n" + rows(0, 4))
    assert [melody.notes[0, 2] for melody in score.melodies] == [60, 64]
    assert len(score.lines) == 1


@pytest.mark.parametrize(
    "text", ["", "# Title: notes\nSome Markdown", "#EXTM3U\n#EXTINF:1,a\na.mp3", "Licence\n" + HEADER]
)
def test_other_text_is_not_taken_for_ultrastar(text):
    assert not is_ultrastar(text.encode())


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        (HEADER.replace("#BPM:150\n", "") + BODY, ScoreError, "no #BPM"),
        (HEADER.replace("150", "fast") + BODY, ScoreError, "#BPM .* not a number"),
        (HEADER.replace("150", "0") + BODY, ScoreError, "#BPM .* below 1"),
        (HEADER + ": 0 x 4 la\n" + BODY, ScoreError, "Line 7 "),
        (HEADER, ScoreError, "no melody"),
        (HEADER + rows(0, 0) * 21, LimitError, "limit of 100 notes"),
        (HEADER + rows(10**8, 0), LimitError, "4 hours"),
        (HEADER + rows(0, 0) * 300, LimitError, "limit of 100 notes"),
        (HEADER + rows(0, 0) + "-\n" * 1300, LimitError, "limit of 1,300 lines"),
        (HEADER + "\n" * 2000 + "oops", ScoreError, "Line 2007 "),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_used_says_why(text, error, cause):
    with pytest.raises(error, match=cause):
        read(text)


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_sound_notes_or_a_known_error():
    data = (HEADER + "#RELATIVE:yes\nP1\n" + rows(0, 0) + "- 30 40\nB 0 200\nP2\n" + BODY).encode()
    random, read_count = np.random.default_rng(0), 0
    for _ in range(800):
        with contextlib.suppress(ScoreError, TextError, LimitError):
            for melody in read_ultrastar(damaged(data, random), most_notes=100).melodies:
                assert np.isfinite(melody.notes).all()
                assert (np.diff(melody.notes[:, 0]) > 0).all()
            read_count += 1
    assert read_count > 25


def test_invisible_names_are_none():
    score = read(HEADER.replace("Café", "\u3164").replace("The Band", "\u200b") + BODY)
    assert (score.title, score.artist) == ("", "")
