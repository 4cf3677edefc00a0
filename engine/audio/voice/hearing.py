"""Whether a clip is one voice alone, and whether there is a tune in it to search for.

Two logistic classifiers decide: one of a lone voice against a band, and one of speech against a tune.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.special import expit

from engine.audio.decoding import RATE, Sound
from engine.audio.spectrum import Spectrum, spectrum_of
from engine.audio.voice.pitch import PitchTrack
from engine.core.kernels import Flags, Floats
from engine.models import load_model

MODEL = load_model("voice.json")  # Written by `make fit`.

SAMPLE_S = 15.0  # Of a longer clip, only this much is examined for accompaniment.
WINDOW_S, TOP_HZ = 0.128, 4000
STRIDE = 4  # Frames of pitch to a frame of the spectrum.
PROMINENCE_DB = 8.0  # A partial stands this far above the 160 Hz around it; noise seldom does.
AUDIBLE_DB = 30.0  # Partials further below the loudest are not counted.
PARTIAL_HZ = 16.0  # Half the width of a partial.
DEEPEST_REST_DB = 25.0  # Rests any quieter than this say no more.
LEAST_VOICED_SHARE = 0.4  # Of the energy. Under this, the clip is mostly something without a pitch.

LEAST_PITCH_S = 0.3  # A pitch tracker finds this much in noise.
LEAST_TUNE_S = 1.5
LEAST_ABOVE_NOISE_DB = 6.0
NARROWEST_TUNE = 1.2  # Semitones. One held note wanders nearly this far.
VIBRATO_S = 0.2
HELD_S, HELD_WITHIN = 0.112, 0.4  # A note stays this long within so many semitones. A spoken syllable glides.
SURELY_SPEECH = 0.75  # Refusing a tune is worse than searching for speech.

NO_PITCH = "There is no pitch in this clip. Hum, sing or whistle the tune, close to the microphone."
TOO_QUIET = "The tune is too quiet against the noise. Try again closer to the microphone, or somewhere quieter."
TOO_SHORT = "The tune is too short to search for. Hum about ten seconds of it."
SPEECH = 'This sounds like speech, not a tune. Sing it, or hum it as "da-da-da".'
ONE_NOTE = "This is one held note. Hum a part of the song where the tune moves."


@dataclass(frozen=True)
class Hearing:
    """A clip's query class."""

    lone_voice: float
    """The probability that it is one unaccompanied voice or whistle, with or without background noise."""
    complaint: str | None = None
    """When there is no tune to search for, a sentence that says why and what to try."""


def hear(sound: Sound, track: PitchTrack) -> Hearing:
    """Judge a clip, given its pitch track."""
    voiced = np.isfinite(track.pitch)
    if voiced.sum() * track.hop_s < LEAST_PITCH_S:
        return Hearing(0.0, NO_PITCH)
    predictors, pitched = voice_predictors(sound, track)
    lone_voice = _probability("lone_voice", predictors) * min(1.0, pitched / LEAST_VOICED_SHARE)
    return Hearing(lone_voice, _complaint(track, voiced, lone_voice))


def _probability(classifier: str, predictors: dict[str, float]) -> float:
    return float(expit(sum(weight * predictors[name] for name, weight in MODEL[classifier].items())))


def _complaint(track: PitchTrack, voiced: Flags, lone_voice: float) -> str | None:
    if voiced.sum() * track.hop_s < LEAST_TUNE_S:
        above_noise_db = np.median(track.level[voiced]) - np.percentile(track.level, 20)
        return TOO_QUIET if voiced.mean() < 0.5 and above_noise_db < LEAST_ABOVE_NOISE_DB else TOO_SHORT
    notes = median_filter(track.pitch[voiced], round(VIBRATO_S / track.hop_s))
    if np.ptp(np.percentile(notes, (3, 97))) < NARROWEST_TUNE:
        return ONE_NOTE
    if lone_voice >= 0.5 and _probability("speech", speech_predictors(track)) >= SURELY_SPEECH:
        return SPEECH
    return None


def speech_predictors(track: PitchTrack) -> dict[str, float]:
    """In speech, neither pitch nor loudness holds still."""
    voiced, size = np.isfinite(track.pitch), round(HELD_S / track.hop_s)
    steady = np.ptp(sliding_window_view(track.pitch, size), axis=1) < HELD_WITHIN
    held = maximum_filter1d(steady, size).sum() / voiced.sum()
    changes_db = np.abs(track.level[STRIDE:] - track.level[:-STRIDE])[voiced[STRIDE:] & voiced[:-STRIDE]]
    return {"base": 1.0, "change_db": float(np.median(changes_db)) if len(changes_db) else np.inf, "held": float(held)}


def voice_predictors(sound: Sound, track: PitchTrack) -> tuple[dict[str, float], float]:
    """A lone voice has no partials but its harmonics, and goes quiet between phrases. Also the voiced share."""
    voiced = np.isfinite(track.pitch)
    size = min(len(voiced), round(SAMPLE_S / track.hop_s))
    first = int(np.convolve(voiced, np.ones(size), "valid").argmax())
    frames, hop = slice(first, first + size), round(track.hop_s * RATE)
    samples = sound.samples[frames.start * hop : frames.stop * hop]
    spectrum = spectrum_of(samples, window_s=WINDOW_S, hop_s=STRIDE * track.hop_s, top_hz=TOP_HZ)
    share, count = _stray_partials(spectrum, track.pitch[frames])
    level = track.level[frames]
    rest_db = min(float(np.ptp(np.percentile(level, (5, 90)))), DEEPEST_REST_DB)
    strays = {"stray share": float(np.log(share + 0.003)), "stray bins": float(np.log(count + 0.03))}
    return {"base": 1.0, "rest_db": rest_db, **strays}, float(np.average(voiced[frames], weights=10 ** (level / 10)))


def _stray_partials(spectrum: Spectrum, pitch: Floats) -> tuple[float, float]:
    """Of the partials that are no harmonic of the pitch: their share of all partials, and their bins in a frame."""
    nearby = sliding_window_view(np.pad(440 * 2 ** ((pitch - 69) / 12), STRIDE, "edge"), 2 * STRIDE + 1)[::STRIDE]
    lowest, highest = np.fmin.reduce(nearby, axis=1)[:, None], np.fmax.reduce(nearby, axis=1)[:, None]
    hz, magnitude = spectrum.frequencies, spectrum.magnitude[: len(nearby)]
    harmonic = np.floor((hz + PARTIAL_HZ) / lowest) >= np.maximum(1, np.ceil((hz - PARTIAL_HZ) / highest))
    constant = 2 * np.percentile(magnitude, 10, axis=0) + 1e-6  # Mains hum and fans are not accompaniment.
    decibels = 20 * np.log10(np.maximum(magnitude, constant))
    partial = (decibels - uniform_filter1d(decibels, 21, axis=1) > PROMINENCE_DB) & (magnitude > constant) & (hz > 50)
    stray = partial & ~harmonic[: len(magnitude)]
    audible = decibels > np.percentile(decibels.max(axis=1), 80) - AUDIBLE_DB
    return float(magnitude[stray].sum() / (magnitude[partial].sum() + 1e-9)), (stray & audible).sum() / len(magnitude)
