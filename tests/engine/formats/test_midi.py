import contextlib

import mido
import numpy as np
import pytest

from engine.errors import LimitError, ScoreError
from engine.formats.lines import Line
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


PITCHES = [60, 62, 64, 67, 65, 64, 62, 69] * 4
END = b"\0\xff\x2f\0"
HEADER = b"MThd\0\0\0\6\0\1\0\2\0\x60"
CONDUCTOR = b"\0\xff\x51\3\x07\xa1\x20"


def events(between=b"", velocity=90):
    """Half a second of each pitch, all in running status."""
    return b"\0\x90\0\0" + b"".join(bytes([0, pitch, velocity, 96, pitch, 0]) + between for pitch in PITCHES)


def chunk(body, wrong_by=0, name=b"MTrk"):
    return name + max(0, len(body) + wrong_by).to_bytes(4) + body


def two_tracks(body=None, wrong_by=0, end=END, between=b""):
    return HEADER + chunk(CONDUCTOR + end, wrong_by) + between + chunk((body or events()) + end, wrong_by)


FLAWED = {
    **{f"lengths off by {n}": two_tracks(wrong_by=n) for n in (-1000, -9, -4, -1, 1, 4, 8, 1000, 1 << 31)},
    "first track as long as the file": HEADER + chunk(CONDUCTOR + END, len(events()) + 12) + chunk(events() + END),
    "header of the wrong length": two_tracks().replace(b"\0\0\0\6", b"\0\0\1\6", 1),
    "no count of tracks": two_tracks().replace(b"\0\1\0\2", b"\0\1\0\0", 1),
    "no end of track": two_tracks(end=b""),
    "no end of track, but counted": two_tracks(end=b"", wrong_by=4),
    "no end of track, then padding": two_tracks(end=b"") + b"\x1a" * 90,
    "no end of track, then a chunk": two_tracks(end=b"") + chunk(b"some words", name=b"XFKM"),
    "early end of track": two_tracks(END + events()),
    "last byte missing": two_tracks()[:-1],
    "bytes before": b"\r\n\0" + two_tracks(),
    "bytes between": two_tracks(between=b"\0\x2a\0"),
    "bytes after": two_tracks(wrong_by=-2) + b"Made by someone",
    "a stray byte among events": two_tracks(b"\0" + events(b"\0\0\x90\0\0") + b"\0"),
    "a track in an alien chunk": two_tracks(between=chunk(chunk(b"\0\xff\x51\3\1\0\0" + END), name=b"Junk")),
    "an alien chunk of the wrong length": two_tracks(between=chunk(b"some words", 5, b"Junk")),
    "a chunk's name in a text": two_tracks(events(b"\0\xff\1\4MTrk")),
    "running status across a system exclusive": two_tracks(events(b"\0\xf0\2\x7e\xf7")),
    "system messages": two_tracks(events(b"\0\xf1\1\0\xf2\1\2\0\xf3\1\0\xf4\0\xf5\0\xf6\0\xf8\0\xfd\0\xfe")),
    "short meta events and a tempo of zero": two_tracks(events(b"\0\xff\x51\0\0\xff\x58\1\4\0\xff\x51\3\0\0\0")),
    "velocities above 127": two_tracks(events(velocity=128)),
    "instruments in a wrapper": b"RIFF\0\0\0\0RMID" + bytes(300) + b"data\0\1\0\0" + two_tracks() + bytes(3 << 20),
}


@pytest.mark.parametrize("flaw", FLAWED)
def test_a_flaw_that_players_tolerate_costs_no_note(flaw):
    score = read_midi(FLAWED[flaw], most_notes=100)
    assert_tune(score, [(number / 2, 0.5, pitch) for number, pitch in enumerate(PITCHES)])
    assert score.warnings == ()


def test_a_file_that_lacks_only_its_last_notes_is_read_with_a_warning():
    score = read_midi(two_tracks()[:-19], most_notes=100)
    assert score.melodies[0].notes[:, 2].tolist() == PITCHES[:-2]
    assert "cut off" in score.warnings[0]


def test_an_archive_that_stores_a_midi_file_is_not_one():
    assert not is_midi(b"PK\3\4" + bytes(34) + two_tracks())


def test_endless_tracks_are_refused():
    with pytest.raises(LimitError, match="4,096 tracks"):
        read_midi(HEADER + chunk(END) * 4097, most_notes=100)


def test_an_invisible_karaoke_title_gives_way_to_the_tracks_name():
    header = texts("text", [(0, "@T" + "\u200b\u3164".encode().decode("latin-1"))])
    assert read(midi_track(name="Harbour", events=header), midi_track(TUNE)).title == "Harbour"


def test_words_after_a_damaged_time_are_left_out():
    words = chunk(b"\0\xff\5\4Row " + b"\xfb" * 20 + b"\0\xff\5\4boat" + END)
    assert read_midi(two_tracks() + words, most_notes=100).lines == (Line("Row", 0, 0),)


def test_a_part_that_takes_over_on_the_tunes_last_short_note_does_not_double_it():
    last = [TUNE[15, 0], 0.01, TUNE[15, 2]]
    score = read(midi_track([*TUNE[:15], last]), midi_track(TUNE[15:28], channel=1))
    np.testing.assert_allclose(score.melodies[0].notes[:, 0], TUNE[:28, 0], atol=0.002)


def test_a_part_that_is_moved_to_the_tunes_octave_stays_within_midis_pitches():
    lower = [*(TUNE[10:22] - (0, 0, 12)), (TUNE[22, 0], 0.2, 125)]
    pitches = (
        read(midi_track(TUNE[:10], name="Voice"), midi_track(lower, channel=1, name="Vocal")).melodies[0].notes[:, 2]
    )
    assert (len(pitches), pitches[-1]) == (23, 127)
