import contextlib

import mido
import numpy as np
import pytest

from engine.errors import LimitError, ScoreError
from engine.formats.scores.midi import is_midi, read_midi
from tests.support.tunes import damaged, midi_bytes, midi_track, tune

TUNE = tune(1, 32)
BEATS = np.arange(0, 14, 0.5)
BASS = [(time_s, 0.5, (36, 43, 41, 38, 40)[number % 5]) for number, time_s in enumerate(BEATS)]
CHORDS = [(time_s, 2, pitch + time_s % 4) for time_s in BEATS[::4] for pitch in (48, 52, 55)]
ARPEGGIO = [(number / 8, 1 / 8, (72, 76, 79, 84)[number % 4]) for number in range(112)]
DRUMS = [(time_s, 0.1, 60 + number % 7) for number, time_s in enumerate(BEATS)]


def read(*tracks, **options):
    return read_midi(midi_bytes(*tracks, **options), most_notes=1000)


def texts(kind, pairs):
    return [(time_s, mido.MetaMessage(kind, text=text)) for time_s, text in pairs]


def assert_tune(score, notes=TUNE):
    np.testing.assert_allclose(score.melodies[0].notes, notes, atol=0.002)


def test_a_single_line_is_read_as_written():
    score = read(midi_track(TUNE, name="Piano"))
    assert_tune(score)
    assert (score.title, score.duration_s) == ("", pytest.approx(TUNE[:, 1].sum()))


def test_the_tune_is_found_among_unnamed_bass_chords_arpeggios_and_drums():
    parts = enumerate((BASS, ARPEGGIO, CHORDS, TUNE))
    score = read(*(midi_track(notes, channel=channel) for channel, notes in parts), midi_track(DRUMS, channel=9))
    assert_tune(score)
    assert len(score.melodies) == 1


def test_channels_of_one_track_are_separate_parts():
    assert_tune(read(mido.merge_tracks([midi_track(ARPEGGIO, channel=1), midi_track(TUNE)])))


def test_the_tune_is_the_top_of_a_piano_part():
    left_hand = [(time_s + 0.125, 0.1, 48) for time_s in TUNE[:, 0]]
    assert_tune(read(midi_track([*TUNE, *(TUNE - (0, 0, 16)), *left_hand])))


def test_a_track_named_for_the_voice_wins():
    assert_tune(read(midi_track(tune(2, 32), name="Flute"), midi_track(TUNE, channel=1, name="Lead Vocal")))


def test_a_second_likely_part_is_kept_but_a_doubling_is_not():
    score = read(
        midi_track(TUNE), midi_track(TUNE + np.array((0, 0, 12)), channel=1), midi_track(tune(2, 32), channel=2)
    )
    assert len(score.melodies) == 2


def test_a_tune_is_followed_from_track_to_track():
    tracks = midi_track([*TUNE[:10], *TUNE[22:]]), midi_track(TUNE[10:22], channel=1), midi_track(BASS, channel=2)
    assert_tune(read(*tracks))


def test_tempo_changes_apply_to_every_track():
    conductor = midi_track(name="Slow Ending", events=[(2, mido.MetaMessage("set_tempo", tempo=1_000_000))])
    score = read(conductor, midi_track([(second, 1, 60 + second) for second in range(5)]))
    assert score.melodies[0].notes[:, 0].tolist() == [0, 1, 2, 4, 6]
    assert (score.title, score.duration_s) == ("Slow Ending", 8)


def test_smpte_time_is_understood():
    assert_tune(read(midi_track(TUNE), division=-(24 << 8) + 40))


def test_a_repeated_note_that_starts_before_the_last_ends_keeps_its_length():
    track = mido.MidiTrack([mido.Message("note_on", note=60)])
    for _ in range(5):
        track += [mido.Message("note_on", note=60, time=480), mido.Message("note_off", note=60)]
    assert read(track).melodies[0].notes[:5, 1].tolist() == [0.5] * 5


def test_karaoke_text_gives_title_artist_lines_and_the_sung_part():
    words = ["\\Row ", "your ", "lit", "tle ", "boat", "/Down ", "the ", "stream"] + ["/la"] * 24
    header = [(0, "@KMIDI KARAOKE FILE"), (0, "@LENGL"), (0, "@TCaf\xe9 Song"), (0, "@TThe Rowers")]
    other = tune(2, 32) + np.array((0.125, 0, 0))
    lyrics = midi_track(events=texts("text", [*header, *zip(TUNE[:, 0], words, strict=True)]))
    score = read(lyrics, midi_track(other), midi_track(TUNE, channel=1))
    assert (score.title, score.artist, score.language) == ("Café Song", "The Rowers", "ENGL")
    assert [line.text for line in score.lines[:2]] == ["Row your little boat", "Down the stream"]
    assert score.lines[1].start_s == TUNE[5, 0]
    assert_tune(score)


@pytest.mark.parametrize(
    ("syllables", "encoding", "lines"),
    [
        (["さ", "く", "ら\r", "や", "よ", "い"], "cp932", ["さくら", "やよい"]),
        (["Twin-", "kle", "lit-", "tle", "star"], "ascii", ["Twinkle little star"]),
        (["Fr", "ère ", "Jacques", "\r", "dor", "mez"], "utf-8", ["Frère Jacques", "dormez"]),
    ],
)
def test_lyric_events_become_lines(syllables, encoding, lines):
    events = texts(
        "lyrics", zip(TUNE[:, 0], (text.encode(encoding).decode("latin-1") for text in syllables), strict=False)
    )
    assert [line.text for line in read(midi_track(TUNE, events=events)).lines] == lines


def test_wrappers_unknown_chunks_and_impossible_keys_are_passed_over():
    data = midi_bytes(midi_track(TUNE, events=[(0, mido.MetaMessage("key_signature", key="C"))]))
    data = data.replace(b"\xff\x59\x02\x00\x00", b"\xff\x59\x02\x20\xff").replace(b"MTrk", b"XFIH\0\0\0\2hiMTrk")
    wrapped = b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + data
    assert is_midi(wrapped[:16])
    assert not is_midi(b"RIFF\0\0\0\0WAVEfmt ")
    assert_tune(read_midi(wrapped, most_notes=1000))


@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        (midi_bytes(midi_track(DRUMS, channel=9)), ScoreError, "no melody"),
        (midi_bytes(midi_track(TUNE))[:100], ScoreError, "cut off"),
        (midi_bytes(midi_track(TUNE), division=0), ScoreError, "no unit of time"),
        (b"hello", ScoreError, "not a MIDI file"),
        (midi_bytes(midi_track(ARPEGGIO)), LimitError, "limit of 100 notes"),
        (midi_bytes(midi_track([*TUNE, (20_000, 1, 60)])), LimitError, "4 hours"),
        (b"MThd" + bytes(3 << 20), LimitError, "2 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_says_why(data, error, cause):
    with pytest.raises(error, match=cause):
        read_midi(data, most_notes=100)


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_sound_notes_or_a_known_error():
    events = [(0, mido.MetaMessage("set_tempo", tempo=400_000)), *texts("lyrics", [(0, "la "), (1, "la\r")])]
    data = midi_bytes(midi_track(TUNE[:8], name="Voice", events=events), midi_track(BASS[:6], channel=1, program=33))
    random, read_count = np.random.default_rng(0), 0
    for _ in range(800):
        with contextlib.suppress(ScoreError, LimitError):
            for melody in read_midi(damaged(data, random), most_notes=100).melodies:
                assert np.isfinite(melody.notes).all()
                assert (np.diff(melody.notes[:, 0]) > 0).all()
            read_count += 1
    assert read_count > 25


def bank(time_s, number):
    return time_s, mido.Message("control_change", control=0, value=number)


def test_after_a_gs_reset_bank_127_is_melodic():
    reset = (0, mido.Message("sysex", data=(0x41, 0x10, 0x42, 0x12, 0x40, 0, 0x7F, 0, 0x41)))
    assert_tune(read(midi_track(TUNE, events=[reset, bank(0, 127)])))
    with pytest.raises(ScoreError, match="no melody"):
        read(midi_track(TUNE, events=[bank(0, 127)]))


def test_a_drum_bank_takes_only_the_notes_that_follow_it():
    assert_tune(read(midi_track(TUNE, events=[bank(TUNE[20, 0] - 0.01, 120)])), TUNE[:20])


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("Grand Piano", ""),
        ("Spur 1", ""),
        ("Staff-2", ""),
        ("Piano Man", "Piano Man"),
        ("Self Control", "Self Control"),
    ],
)
def test_a_first_track_names_the_song_unless_it_names_an_instrument_or_is_a_default(name, title):
    assert read(midi_track([], name=name), midi_track(TUNE)).title == title


def test_tags_readings_and_escapes_among_the_lyrics_are_not_words():
    syllables = ["{@JP}", "{#Title=港}", "{#Artist=灯台}{#}", "港[み", "なと]", "の", "灯\\r", "遠く"]
    events = texts(
        "lyrics", zip(TUNE[:, 0], (text.encode("cp932").decode("latin-1") for text in syllables), strict=False)
    )
    score = read(midi_track(TUNE, events=events))
    assert (score.title, score.artist, [line.text for line in score.lines]) == ("港", "灯台", ["港の灯", "遠く"])


def test_a_macbinary_header_is_passed_over():
    assert_tune(read_midi(bytes(128) + midi_bytes(midi_track(TUNE)), most_notes=1000))
