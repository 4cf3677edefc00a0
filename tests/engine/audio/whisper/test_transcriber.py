import json
from dataclasses import asdict

import numpy as np
import pytest

from engine.audio.decoding import RATE
from engine.audio.whisper import Piece, Transcriber, language_of, prior_after
from engine.audio.whisper.languages import likeliest_language
from engine.audio.whisper.mel import log_mel, mel_filters
from engine.audio.whisper.pieces import piece_span
from engine.audio.whisper.tokens import Tokens
from engine.errors import WordsOffError
from engine.formats.lines import Line
from tests.support.speech import skip_outside_ci, spoken

# "é" is the two bytes that are spelt Ã and ©. Token 7 is 0.00 s, and each later one is 0.02 s more.
TOKENS = Tokens(["Ġcaf", "Ã", "©", "Ġ[", "âĻª", "<|endoftext|>", "<|notimestamps|>"])


def test_the_real_tiny_model_hears_speech_in_the_second_piece(tmp_path):
    try:
        model = Transcriber.load("tiny")
    except WordsOffError as error:
        skip_outside_ci(str(error))
    speech = spoken("The yellow river runs under the mountain every morning in the summer.", tmp_path)
    samples = np.zeros(60 * RATE, np.float32)
    samples[30 * RATE : 30 * RATE + len(speech)] = speech
    piece = model.transcribe(samples[: 30 * RATE + len(speech) + RATE], 1)
    heard = " ".join(line.text for line in piece.lines).lower()
    assert piece.language == "en"
    assert sum(word in heard for word in ("yellow", "river", "under", "mountain", "morning", "summer")) >= 4
    assert 30 < piece.lines[-1].end_s <= 31 + len(speech) / RATE
    assert json.loads(json.dumps(asdict(piece)))["heard"] == piece.heard


@pytest.mark.parametrize(("seconds", "count"), [(3, 1), (30.02, 1), (31, 2), (60, 2), (229, 8)])
def test_pieces_cover_the_sound_and_are_at_most_30_s(seconds, count):
    samples = np.zeros(round(seconds * RATE), np.float32)
    assert Transcriber.piece_count(samples) == count
    spans = [piece_span(samples, number) for number in range(count)]
    assert [span.start for span in spans] == [0, *(span.stop for span in spans[:-1])]
    assert spans[0].stop <= 30 * RATE
    assert spans[-1].stop / RATE == pytest.approx(seconds, abs=0.05)


def test_a_1_khz_tone_is_in_the_band_that_whisper_expects():
    tone = np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE).astype(np.float32)
    mel = log_mel(tone, mel_filters(80), frames=300)
    assert mel[:, 50].argmax() == 26  # 15 mel, of 45.2 in 81 steps.
    assert mel.max() - mel[:, 200].max() == pytest.approx(2)


@pytest.mark.parametrize("bands", [80, 128])
def test_the_mel_filters_are_librosas(bands):
    from librosa.filters import mel

    assert np.array_equal(mel_filters(bands), mel(sr=RATE, n_fft=400, n_mels=bands))


def test_tokens_become_lines_with_times_in_the_whole_sound():
    lines = TOKENS.lines([7, 0, 1, 2, 107, 157, 0, 207, 1107, 0], start_s=60, end_s=90, speed=1.5)
    assert lines == (Line("café", 60, 63), Line("caf", 64.5, 66))


def test_an_unfinished_line_lasts_to_the_end_of_the_piece():
    assert TOKENS.lines([57, 0, 1], start_s=0, end_s=10, speed=1) == (Line("caf", 1, 10),)


def test_brackets_and_music_signs_are_forbidden():
    assert TOKENS.signs == [3, 4]


def test_a_band_that_sounds_welsh_is_english_but_clear_welsh_is_welsh():
    assert likeliest_language({"cy": 0.6, "en": 0.2}, None) == "en"
    assert likeliest_language({"cy": 0.99, "en": 0.004}, None) == "cy"


def test_the_librarys_languages_settle_a_doubtful_clip_only():
    assert likeliest_language({"ko": 0.5, "ja": 0.2}, {"ja": 0.7, "en": 0.3}) == "ja"
    assert likeliest_language({"ko": 0.98, "ja": 0.005}, {"ja": 0.7, "en": 0.3}) == "ko"


def test_an_instrumental_opening_does_not_fix_a_songs_language():
    opening = Piece((Line("Thank you."),), "en", {"en": 0.5, "cy": 0.2})
    verse = Piece((Line("夜空"),), "ja", {"ja": 0.9, "en": 0.05})
    assert likeliest_language({"ja": 0.5, "en": 0.3}, prior_after([opening])) == "ja"
    assert likeliest_language({"en": 0.4, "ja": 0.3}, prior_after([opening, verse, verse])) == "ja"
    assert language_of([opening, verse, Piece((), "")]) == "ja"
    assert language_of([Piece((), "")]) is None
