import random
import re

import pytest

from engine.errors import LabelError
from engine.formats.labels import read_labels, write_labels
from engine.structure import Section, Structure, parse_times

CHORUSES = (Section(48.2, 70.9), Section(121, 143.7, -3), Section(150, 172.7, 2))
REPEATS = ((Section(8.1, 36), Section(80, 107.9, 1)), (Section(36, 48.2), Section(108.8, 121)))
SONG = Structure(180, CHORUSES, REPEATS, Section(47.7, 70.9), corrected=True)


def test_labels_are_written_as_audacity_does():
    assert write_labels(SONG).splitlines()[2:4] == [
        "48.200000\t70.900000\tChorus 1",
        "80.000000\t107.900000\tSection A 2 (key +1)",
    ]


@pytest.mark.parametrize(
    "resave",
    [
        str,
        str.upper,
        lambda text: f"```text\n{text}```",
        lambda text: "sep=,\nExported 2024-05-01\n\nName,Start,End\n" + re.sub(r"(.*)\t(.*)\t(.*)", r"\3,\1,\2", text),
        lambda text: text.replace("48.200000", "4.82E+01"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace(".", ",").replace("\t", ";"),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\t", "   "),
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace("\n", "\n\\\t100.000000\t-1.000000\n"),
        lambda text: "\ufeffStart\tEnd\tLabel\n" + text,
        lambda text: "\n".join(reversed(text.splitlines())),
    ],
)
def test_labels_come_back_with_their_groups_and_keys(resave):
    assert read_labels(resave(write_labels(SONG)), 180) == SONG


def test_a_pre_chorus_is_not_a_chorus():
    structure = read_labels("0\t9\tPre-chorus\n9\t20\tサビ１\n20\t29\tpre-chorus 2\n29\t40\tLast chorus +1", 60)
    assert structure.choruses == (Section(9, 20), Section(29, 40, 1))
    assert structure.repeats == ((Section(0, 9), Section(20, 29)),)


def test_a_point_label_lasts_until_the_next():
    structure = read_labels("10\t10\tchorus-1\n30\t30\tverse\n45\t45\tchorus-2", 60)
    assert structure.choruses == (Section(10, 30), Section(45, 60))


def test_labels_without_names_are_choruses():
    assert read_labels("10\t20\t\n30\t40\n", 60).choruses == (Section(10, 20), Section(30, 40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "No label"),
        ("1\t9\tVerse", "No label"),
        ("1\t9\tChorus\nnan\tinf\tChorus", "Line 2, .* is not a label"),
        ("-1\t9\tChorus\n20\t30\tChorus", "Line 1, .* is not a label"),
        ("NaN\t9\tChorus\n20\t30\tChorus", "Line 1, .* is not a label"),
        ("#VALUE!\t9\tChorus\n20\t30\tChorus", "Line 1, .* is not a label"),
        ("\t9\tChorus\n20\t30\tChorus", "Line 1, .* is not a label"),
        ("1,5,9,5,Chorus", "Line 1, .* is not a label"),
        ("9\t1\tChorus", "Line 1: 0:09-0:01 does not end after"),
        ("50\t75.5\tChorus", "0:50-1:15.5 runs past the song's end at 1:00"),
        ("1\t20\tChorus\n10\t30\tChorus", "overlap"),
        ("1\t9\tChorus\n" * 1201, "1201 labels"),
        ("\n" * 1_000_001, "1,000,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_labels_are_refused_with_the_cause(text, cause):
    with pytest.raises(LabelError, match=cause):
        read_labels(text, 60)


@pytest.mark.parametrize(
    "text",
    [
        "0:48-1:10, 2:01-2:23",
        "2:01 – 2:23\n0:48 — 1:10.",
        "48-70,121-143",
        "0:48-1:10,2:01-2:23",
        "0:48,0-1:10,0; 121,0-143,0",
        "From 48s to 1m10s and 2m 1s to 0:02:23",
        "０：４８〜１：１０、２分１秒〜２分２３秒",
        "0:48-1:10 2:01-end",
        "0:48-1:10 2:01-2:24",
    ],
)
def test_typed_times_are_read_in_their_usual_spellings(text):
    assert parse_times(text, 143) == (Section(48, 70), Section(121, 143))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a list of times"),
        ("0:48", "not a list of times"),
        ("0:48-1:10, 2:01", "not a list of times"),
        ("0:48-1:70", "60 seconds"),
        ("0.48-1.10", "with a colon"),
        ("1:10-0:48", "start first"),
        ("2:00-4:00", "past the song's end"),
        pytest.param("0:48-1:10 " * 1001, "10,000 characters", id="endless"),
    ],
)
def test_bad_times_are_refused_with_the_cause(text, cause):
    with pytest.raises(LabelError, match=cause):
        parse_times(text, 180)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda text: read_labels(text, 180).choruses, write_labels(SONG)),
        (lambda text: parse_times(text, 180), "0:48-1:10, 2m1s-2:23"),
    ],
    ids=["labels", "times"],
)
def test_damaged_text_gives_sound_choruses_or_a_label_error(read, text):
    chance = random.Random(1)
    scraps = [*'0123456789\t\n .,:;-+\\"()ems\x00²٣分', "nan", "1e999", "9" * 5000, "chorus", ""]
    accepted = 0
    for _ in range(1500):
        damaged = list(text)
        for _ in range(chance.randint(1, 4)):
            damaged[chance.randrange(len(damaged))] = chance.choice(scraps)
        try:
            choruses = read("".join(damaged))
        except LabelError:
            continue
        accepted += 1
        edges = [0, *(time for chorus in choruses for time in (chorus.start_s, chorus.end_s)), 180]
        assert edges == sorted(edges)
    assert accepted > 20
