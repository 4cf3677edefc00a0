"""For each parser, its seeds and a function that reads any bytes and checks the result."""

import functools
import io
import math
import tempfile
from contextlib import suppress
from itertools import pairwise
from pathlib import Path, PurePosixPath

import numpy as np

from bot.links.parsing import links_in
from engine.audio.ffmpeg import Ffmpeg
from engine.errors import AudioError, SabiError
from engine.formats import archives, chapters, cue_sheets, lrc, names
from engine.formats.characters import is_blank
from engine.formats.labels import read_labels, write_labels
from engine.formats.meaningless import is_meaningless
from engine.formats.playlists import read_playlist
from engine.formats.posts import title_of_post
from engine.formats.scores.midi import read_midi
from engine.formats.scores.others import refuse_other_scores
from engine.formats.scores.score import LONGEST_S
from engine.formats.scores.ultrastar import is_ultrastar, read_ultrastar
from engine.formats.tables import read_table, write_table
from engine.formats.tags import embedded_picture, read_tags
from engine.formats.text import decode_text, fold, printable, repaired
from engine.formats.version_names import bare_title, is_derived
from engine.structure.times import MOST_SECTIONS, parse_times
from tests.fuzzing import samples

DURATION_S = 180.0
MOST_NOTES = 500


def lyrics(data):
    lines = lrc.read_lrc(data.decode(errors="surrogateescape"))
    _check_lines(lines)
    assert sum(len(line.text) for line in lines) <= lrc.LONGEST_TEXT


def cue(data):
    written = data.decode(errors="ignore")
    tracks = chapters.songs_among(chapters.chapters_in(written)) or cue_sheets.read_cue_sheet(written)
    assert 0 < len(tracks) <= cue_sheets.MOST_TRACKS
    for track in tracks:
        assert 0 <= track.start_s < (math.inf if track.end_s is None else track.end_s)
        _check_names(track.tags.title, track.tags.artist, track.tags.album)


def labels(data):
    written = data.decode(errors="ignore")
    with suppress(SabiError):
        _check_choruses(parse_times(written, DURATION_S))
        return
    structure = read_labels(written, DURATION_S)
    _check_choruses(structure.choruses)
    assert all(0 <= each.start_s < each.end_s <= DURATION_S for group in structure.repeats for each in group)
    write_labels(structure).encode()


def midi(data):
    _check_score(read_midi(data, most_notes=MOST_NOTES))


def ultrastar(data):
    is_ultrastar(data)
    _check_score(read_ultrastar(data, most_notes=MOST_NOTES))


def text(data):
    hint, _, body = data.rpartition(b"|")
    for field in repaired(body.decode("latin-1").split("\0"), hint=hint.decode(errors="surrogateescape")):
        fold(field).encode()
    printable(body.decode(errors="surrogateescape")).encode()
    read = decode_text(body, hint=hint.decode(errors="surrogateescape"))
    assert b"\r" not in read.encode()
    assert len(read) <= len(body)
    playlist = read_playlist(body, Path("/a/b.m3u"))
    _check_names(playlist.name)
    assert all(path.is_absolute() or path.parts[0].endswith(":") for path in playlist.paths)
    title = printable(read[:1000])
    assert read_table(write_table(("id", "title"), [(1, title)]), ("id", "title"))[0].cells["title"] == title
    assert all(row.cells["id"].isdigit() for row in read_table(body, ("id", "title"), numbers={"id"}))


def names_tags_and_links(data):
    chapters.may_have_chapters(io.BytesIO(data))
    path = Path(_scratch().name, "song")
    if data.startswith(b"PK"):
        path.write_bytes(data)
        for name in archives.songs_in(path):
            archives.unzip(path, name, path.with_name("member"), most_bytes=1000)
            assert path.with_name("member").stat().st_size <= 1000
        return
    if data.startswith((b"ID3", b"fLaC")):
        path.write_bytes(data)
        embedded_picture(path)
        tags = read_tags(path, _NoFfmpeg())
    else:
        written = data.decode(errors="surrogateescape")
        for link in links_in(data.decode(errors="ignore")):
            assert 0 <= link.start_s < math.inf
            assert link.name
            assert link.message is None or min(link.message) >= 0
        tags = names.tags_of_path(PurePosixPath("/", written), ["01 Ebb.mp3", "B1 Tide.mp3"])
        assert tags.title
        posted = title_of_post(written)
        _check_names(posted.title, posted.artist)
        refuse_other_scores(written, data)
    _check_names(tags.title, tags.artist, tags.album, tags.title_reading, tags.artist_reading, *tags.genres)
    is_meaningless(tags.title)
    bare_title(tags.title)
    is_derived(tags.title, tags.album)


class _NoFfmpeg(Ffmpeg):
    """Starting a program for each damaged tag would leave no time for fuzzing."""

    def convert(self, *_, **__):
        raise AudioError("No tags.")


@functools.cache
def _scratch():
    return tempfile.TemporaryDirectory(prefix="sabi-fuzz-")


def _check_names(*found):
    for name in found:
        assert len(name) <= names.LONGEST_NAME
        assert not name or not is_blank(name)
        assert b"\n" not in name.encode()


def _check_lines(lines):
    for line in lines:
        assert line.text.encode()
        assert line.start_s is None or 0 <= line.start_s <= line.end_s < math.inf


def _check_choruses(choruses):
    assert 0 < len(choruses) <= MOST_SECTIONS
    edges = [0, *(time for chorus in choruses for time in (chorus.start_s, chorus.end_s)), DURATION_S]
    assert all(before <= after for before, after in pairwise(edges))


def _check_score(score):
    assert 0 <= score.duration_s <= LONGEST_S
    _check_names(score.title, score.artist)
    _check_lines(score.lines)
    assert all(line.end_s <= LONGEST_S for line in score.lines)
    for melody in score.melodies:
        starts_s, lengths_s, pitches = melody.notes.T
        assert 0 < len(starts_s) <= 2 * MOST_NOTES  # Both singers of a duet may have each note.
        assert np.isfinite(melody.notes).all()
        assert (np.diff(starts_s) > 0).all()
        assert (starts_s >= 0).all()
        assert (lengths_s > 0).all()
        assert ((pitches >= 0) & (pitches <= 127)).all()


_SET_UP = b"\0\xff\3\4Tide\0\xff\x51\3\7\xa1\x20\0\xf0\x0a\x41\x10\x42\x12\x40\x11\x15\1\x19\xf7\0\xb2\0\x78\0\xc0\x21"
_KARAOKE = b"\0\xff\1\6@TTide\0\xff\1\5@LENG\0\xff\1\x11{@JP}{#Title=a}\\r\x30\xff\1\3/la"
_MIDI = samples.midi_of(_SET_UP + _KARAOKE, samples.notes_of(8, sung=b"la "), samples.notes_of(6, channel=3, ticks=96))
_TAGS = (
    samples.flac_of(
        ["TITLE=Keepers - Tide", "ARTIST=Keepers; Zoë", "ARTIST=Zo?", "DATE=1991", "GENRE=(1)A/B", "LYRICS=la"]
    ),
    samples.id3_of([(b"TIT2", b"\0\x8d\x60"), (b"TPE1", b"\0A\0B"), (b"APIC", b"\0image/png\0\3\0data")]),
    samples.zip_of({"a/港.mp3": "la" * 20, "a.cdg": ""}, encoding="cp932"),
)
_TEXTS = [*samples.TEXTS.items(), ("utf-8", samples.TABLE), ("utf-8", samples.PLAYLIST)]
TARGETS = {
    "lrc": (lyrics, [samples.LYRICS.encode()]),
    "cue": (cue, [samples.SHEET.encode(), samples.chapters_of(["1. A - Tide", "B - 港"], 30).encode()]),
    "labels": (labels, [each.encode() for each in samples.LABELS]),
    "midi": (midi, [_MIDI, b"RIFF\0\0\0\0RMIDdata\0\1\0\0" + _MIDI, samples.midi_of(samples.notes_of(6))]),
    "ultrastar": (ultrastar, [samples.ULTRASTAR.encode(), samples.ULTRASTAR.encode("utf-16")]),
    "text": (text, ["港|".encode() + each.encode(encoding) for encoding, each in _TEXTS]),
    "names": (names_tags_and_links, [*(each.encode() for each in samples.NAMES), *_TAGS]),
}
