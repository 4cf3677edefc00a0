import io

import numpy as np
import pytest
from tinytag import TinyTag

from engine import LabelError
from engine.audio.decoding import RATE, decode
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.spectrum import spectrum_of
from tests.support.libraries import opened
from tests.support.music import ffmpeg, midi_file, piece, song_file, write


def heard(excerpt, folder):
    (path := folder / "excerpt.mp3").write_bytes(excerpt.mp3)
    return decode(path).samples


async def test_the_preview_is_a_whole_chorus_as_a_tagged_stereo_mp3_with_fades(library, tmp_path):
    form = "intro verse chorus verse chorus bridge chorus"
    song = (await library.add(song_file(tmp_path, 1, form), title="-y 桜=1;2")).song
    preview = await library.preview(song.id)
    chorus = min(piece(1, form).sections, key=lambda part: abs(part.start_s - preview.start_s))
    assert (preview.kind, chorus.name) == ("chorus", "chorus")
    assert (preview.start_s, preview.end_s) == pytest.approx((chorus.start_s, chorus.end_s), abs=3)
    tags = TinyTag.get(file_obj=io.BytesIO(preview.mp3))
    assert (tags.title, tags.artist, tags.channels, tags.samplerate) == ("-y 桜=1;2", "Band", 2, 44_100)
    samples = heard(preview, tmp_path)
    assert len(samples) / RATE == pytest.approx(preview.end_s - preview.start_s, abs=0.1)
    assert max(samples[:800].std(), samples[-800:].std()) < samples.std() / 5


async def test_a_preview_is_cut_from_the_original_and_not_from_the_analysis_signal(library, tmp_path):
    tone = "aevalsrc=0.3*sin(2*PI*440*t)+0.3*sin(2*PI*11000*t):d=8:s=44100"  # Analysis stops at 8 kHz.
    ffmpeg("-f", "lavfi", "-i", tone, path := tmp_path / "bright.flac")
    preview = await library.preview(path)
    (mp3 := tmp_path / "preview.mp3").write_bytes(preview.mp3)
    above = np.frombuffer(Ffmpeg().convert(mp3, af="highpass=9000,highpass=9000", ac=1, format="f32le"), "f4")
    assert (preview.kind, above.std() > 0.05) == ("highlight", True)


async def test_a_melody_gets_a_synthesised_preview(library, tmp_path):
    song = (await library.add(midi_file(tmp_path, 1))).song
    preview = await library.preview(song.id)
    spectrum = spectrum_of(heard(preview, tmp_path))
    start_s, _, pitch = next(note for note in piece(1).melody if note[0] > preview.start_s + 1 and note[1] > 0.4)
    hz = spectrum.frequencies[spectrum.magnitude[round((start_s - preview.start_s + 0.25) * 10)].argmax()]
    assert 69 + 12 * np.log2(hz / 440) == pytest.approx(pitch, abs=0.4)


async def test_a_repeated_excerpt_comes_from_a_cache_of_bounded_size(tmp_path):
    async with await opened(tmp_path / "library", preview_cache_bytes=100_000) as library:
        song = (await library.add(song_file(tmp_path, 1, "verse"))).song
        first = (await library.excerpt(song.id, 0, 4)).mp3
        assert (await library.excerpt(song.id, 0, 4)).mp3 is first
        await library.excerpt(song.id, 4, 8)
        assert (await library.excerpt(song.id, 0, 4)).mp3 is not first
        with pytest.raises(LabelError, match="not a part of the song"):
            await library.excerpt(song.id, 500, 510)


async def test_a_stored_structure_needs_no_audio(library, tmp_path):
    song = (await library.add(audio := song_file(tmp_path, 1))).song
    (await library.audio_file(song.id)).unlink()
    assert await library.structure(song.id) == await library.structure(audio)


async def test_an_excerpt_is_in_the_right_place_when_a_videos_sound_starts_late(library, tmp_path):
    picture, sound = "color=s=16x16:d=20:r=1", "aevalsrc=0.3*sin(2*PI*(440+440*floor(t/5))*t):d=10"
    inputs = ("-f", "lavfi", "-i", picture, "-itsoffset", 6, "-f", "lavfi", "-i", sound)
    ffmpeg(*inputs, "-c:v", "mjpeg", "-c:a", "flac", video := tmp_path / "late.mkv")
    samples = heard(await library.excerpt((await library.add(video)).song.id, 5.5, 9.5), tmp_path)
    spectrum = spectrum_of(samples)
    assert len(samples) / RATE == pytest.approx(4, abs=0.1)
    assert spectrum.frequencies[spectrum.magnitude[20].argmax()] == pytest.approx(880, abs=5)


async def test_the_cache_holds_no_kept_file_and_plays_no_forgotten_tune(library, tmp_path):
    kept = await library.keep(song_file(tmp_path, 1, "verse"), keep_s=600)
    assert (await library.excerpt(kept.id, 0, 4)).mp3 is not (await library.excerpt(kept.id, 0, 4)).mp3
    song = (await library.teach(write(tmp_path / "a.wav", piece(2).hum(0, 8)), title="Sung", added_by=5)).song
    await library.teach(write(tmp_path / "b.wav", piece(3).hum(0, 8)), song_id=song.id, added_by=6)
    theirs = (await library.excerpt(song.id, 0, 4)).mp3
    await library.forget(5)
    assert (await library.excerpt(song.id, 0, 4)).mp3 != theirs
