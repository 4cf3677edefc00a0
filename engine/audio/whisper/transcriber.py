"""A loaded Whisper model, which transcribes one piece of a sound at a time."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Self

import numpy as np

from engine.audio.decoding import LEVEL, RATE
from engine.audio.whisper.languages import likeliest_language
from engine.audio.whisper.mel import HOP_S, log_mel, mel_filters
from engine.audio.whisper.models import explained, prepare
from engine.audio.whisper.pieces import Piece, piece_count, piece_span
from engine.audio.whisper.tokens import Tokens
from engine.core.kernels import Floats

# Singing is slower than speech, so 30 s are squeezed into the frames of 20. That halves the encoder's work.
SOUND_FRAMES = 2000
CLOSING_FRAMES = 200  # Of silence. Without them, Whisper leaves the last line for a next window.
FEWEST_FRAMES = 1500  # Whisper was trained on 3,000, and is as accurate down to here.
BEAMS = 3
LOOP_TOKENS = 10  # No run of this many tokens may come twice, which breaks Whisper's loops.
TOKENS_PER_S = 5  # With SPARE_TOKENS, more than a song holds; it bounds the cost of a loop that varies.
SPARE_TOKENS = 20
SILENT_RMS = LEVEL / 100
LANGUAGES_KEPT = 3


class Transcriber:
    """A loaded model. Any number of threads may use it, and `workers` of them run at once."""

    piece_count = staticmethod(piece_count)

    def __init__(self, folder: Path, workers: int) -> None:
        import ctranslate2

        self._view = ctranslate2.StorageView.from_array
        self._tokens = Tokens(_vocabulary(folder))
        self._model = ctranslate2.models.Whisper(
            str(folder), compute_type="int8", inter_threads=max(1, workers), intra_threads=1
        )
        self._filters = mel_filters(self._model.n_mels)

    @classmethod
    def load(cls, model: str, *, workers: int = 1) -> Self:
        """Load a model by its size, its name on the hub or its folder. The first use downloads and converts it."""
        with explained(model):
            return cls(prepare(model), workers)

    def transcribe(
        self, samples: Floats, number: int, *, language: str | None = None, prior: Mapping[str, float] | None = None
    ) -> Piece:
        """One piece of a decoded sound, in `language` if the model knows it, or else the likeliest given `prior`."""
        span = piece_span(samples, number)
        sound = samples[span]
        if not len(sound) or np.sqrt(np.mean(sound**2)) < SILENT_RMS:
            return Piece((), "")
        hop = max(round(HOP_S * RATE), len(sound) // SOUND_FRAMES)
        frames = max(FEWEST_FRAMES, min(SOUND_FRAMES, len(sound) // hop) + CLOSING_FRAMES)
        mel = log_mel(sound, self._filters, frames=frames, hop_s=hop / RATE)
        encoded = self._model.encode(self._view(mel[None]))
        heard: dict[str, float] = {}
        prompt = ["<|startoftranscript|>"]
        if not self._model.is_multilingual:
            language = "en"
        else:
            if language is None or f"<|{language}|>" not in self._tokens.controls:
                heard = {token[2:-2]: probability for token, probability in self._model.detect_language(encoded)[0]}
                language = likeliest_language(heard, prior)
            prompt += [f"<|{language}|>", "<|transcribe|>"]
        (result,) = self._model.generate(
            encoded,
            [prompt],
            beam_size=BEAMS,
            no_repeat_ngram_size=LOOP_TOKENS,
            max_length=2 * (SPARE_TOKENS + TOKENS_PER_S * round(len(sound) / RATE)),  # Half is kept for a prompt.
            suppress_tokens=[-1, *self._tokens.signs],  # -1 stands for the model's own list.
        )
        lines = self._tokens.lines(
            result.sequences_ids[0], start_s=span.start / RATE, end_s=span.stop / RATE, speed=hop / RATE / HOP_S
        )
        return Piece(lines, language, {code: round(heard[code], 3) for code in list(heard)[:LANGUAGES_KEPT]})


def _vocabulary(folder: Path) -> list[str]:
    """Older converters wrote a token a line."""
    if (folder / "vocabulary.json").is_file():
        return list(json.loads((folder / "vocabulary.json").read_bytes()))
    return (folder / "vocabulary.txt").read_text(encoding="utf-8").split("\n")
