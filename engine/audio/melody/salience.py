"""What is stored about a recording: the few pitches that its melody is most likely to have at each moment.

Nothing is transcribed. Two estimates that fail on different songs are averaged: a small network's, and the posterior
of a hidden Markov model over harmonic sums.
"""

import functools
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from engine.audio.decoding import Sound
from engine.audio.melody.cepstra import COEFFICIENTS, cepstra_of, quantised
from engine.audio.melody.harmonics import HOP, LOWEST_PITCH, PITCHES, STEPS, harmonic_sums
from engine.audio.melody.network import PIECE, activations_of
from engine.audio.melody.separation import VOICE_RATE, wavering_part
from engine.audio.melody.views import GRID, views_of
from engine.audio.notes import sharpness
from engine.core.kernels import Array, Bytes, Floats, kernel

VERSION = 2
HOP_S = 2 * HOP / VOICE_RATE  # 64 ms: two frames of harmonic sums make one stored frame.
PEAKS = 2
CERTAIN = 255  # The stored strength of a probability of 1.
USUAL_ATTACK = 64  # The stored attack of a frame that is like those around it.
NETWORK_SHARE, NETWORK_ATTACK_SHARE = 0.6, 0.7
BLOCK = 10 * PIECE  # Stored frames (287 s) that are analysed at once, which bounds the memory.
LONG_S, SHORT_BLOCK = 400.0, 3 * PIECE  # A longer recording's own samples leave room for less.
OVERLAP = 128  # Frames either side of a block: more than any filter reaches, or the hidden Markov model remembers.

SHARPNESS = 0.4  # The log likelihood for each unit of harmonic sum.
CONTEXT = 150  # Frames (5 s) over which loudness is judged, so that a lull is not taken for a voice.
OWN_LEVEL = 0.6  # How much a frame is measured against its own level rather than its context's.
USUAL_PITCH, PITCH_SPREAD = 60, 12  # MIDI: where melodies lie, and one standard deviation.
GLIDE = 0.3  # Semitones: the mean move from one frame to the next.
GLIDE_REACH = 8  # Steps either side that a glide can cover.
LEAP = 0.005  # The probability of a jump to any pitch at all.
PEAK_REACH = 5  # Steps either side whose probability belongs to a peak.
VOICED_SUM, VOICED_SPREAD = 4.2, 1.5  # The harmonic sum at which a voice is as likely as not, and the doubt around it.
ATTACK_CONTEXT = 60  # Stored frames (4 s) that an attack is compared with.


@dataclass(frozen=True)
class Salience:
    """The likeliest melody pitches as (frame, peak), the strongest first. Frames are `HOP_S` apart."""

    pitch: Bytes
    """Quarters of a semitone above `LOWEST_PITCH`."""
    strength: Bytes
    """The probability that the melody is on that pitch, out of `CERTAIN`. What a frame lacks is that of a rest."""
    attack: Bytes
    """For each frame, how sharply the melody swells, as at the start of a syllable. See `USUAL_ATTACK`."""
    vowels: Array = field(default_factory=lambda: np.zeros((0, COEFFICIENTS), np.int8))
    """The melody's `quantised` cepstra. The first version has none."""


def salience_of(sound: Sound, *, block: int | None = None) -> Salience:
    """Where the melody of a recording probably is. `block` is a multiple of the network's `PIECE`."""
    block = block or (BLOCK if sound.duration_s <= LONG_S else SHORT_BLOCK)
    blocks = [_block(sound, first, block) for first in range(0, max(len(sound.samples) // (4 * HOP), 1), block)]
    pitch, strength, onsets, swells, cepstra = map(np.concatenate, zip(*blocks, strict=True))
    attack = NETWORK_ATTACK_SHARE * _attacks(onsets) + (1 - NETWORK_ATTACK_SHARE) * _attacks(swells)
    return Salience(pitch, strength, attack.clip(0, 255).round().astype(np.uint8), quantised(cepstra))


def tuning_of(salience: Salience) -> float:
    """How far a melody lies above whole semitones."""
    by_step = np.bincount(salience.pitch[:, 0] % STEPS, salience.strength[:, 0], STEPS)
    return sharpness(np.arange(STEPS) / STEPS, by_step)


@kernel
def fold_peaks(pitch: Bytes, strength: Bytes, table: Floats, pool: int) -> Floats:
    """For each `pool` frames, the sum over their peaks of strength times `table[pitch]`, such as a chroma vector."""
    sums = np.zeros((len(pitch) // pool, table.shape[1]), np.float32)
    for frame in range(len(sums) * pool):
        for peak in range(PEAKS):
            out, row, share = sums[frame // pool], table[pitch[frame, peak]], np.float32(strength[frame, peak])
            for column in range(len(row)):
                out[column] += share * row[column]
    return sums


def _block(sound: Sound, first: int, count: int) -> tuple[Array, ...]:
    """Of `count` frames from `first`: the peaks' pitches and strengths, both models' onsets, and the cepstra."""
    start = max(first - OVERLAP, 0)
    part = sound.between(start * HOP_S, (first + count + OVERLAP) * HOP_S)
    voice = wavering_part(part.samples)
    views = views_of(part.samples, part.side, voice)
    kept = slice(first - start, min(first - start + count, views.sums.shape[1]))
    network, (posterior, swells) = activations_of(views, kept), _posterior(*harmonic_sums(voice))
    mean = network.pitch @ _finer()
    mean *= (NETWORK_SHARE * network.voicing)[:, None]
    pitch, strength = np.zeros((2, len(mean), PEAKS), np.uint8)
    _pick_peaks(posterior[kept], pitch, strength)
    for peak in range(PEAKS):
        mean[np.arange(len(mean)), pitch[:, peak]] += strength[:, peak] * np.float32((1 - NETWORK_SHARE) / CERTAIN)
    _pick_peaks(mean, pitch, strength)
    return pitch, strength, network.onset, swells[kept], cepstra_of(views.spectra[:, kept], network.pitch.argmax(1))


def _posterior(sums: Floats, level: Floats) -> tuple[Floats, Floats]:
    """In stored frames: the hidden Markov model's posterior of each pitch, and its swells. Overwrites the sums."""
    scale = OWN_LEVEL * level + (1 - OWN_LEVEL) * uniform_filter1d(level, CONTEXT) + 1e-3
    sums /= scale[:, None]
    prior = -0.5 * ((LOWEST_PITCH + np.arange(PITCHES) / STEPS - USUAL_PITCH) / PITCH_SPREAD) ** 2
    likelihood = sums * np.float32(SHARPNESS)
    likelihood += prior.astype(np.float32)
    np.exp(likelihood, out=likelihood)
    glide = np.exp(-np.abs(np.arange(-GLIDE_REACH, GLIDE_REACH + 1)) / (STEPS * GLIDE))
    posterior = np.ones_like(likelihood)
    _forward_backward(likelihood, (glide / glide.sum()).astype(np.float32), posterior)
    support = np.einsum("ij,ij->i", posterior, sums) / posterior.sum(axis=1)
    np.sqrt(posterior, out=posterior)  # Overlapping frames are not independent, so the posterior is tempered.
    posterior *= (expit((support - VOICED_SUM) / VOICED_SPREAD) / posterior.sum(axis=1) / 2)[:, None]
    loudness = np.maximum(support * scale, 0)
    edged = np.pad(loudness, 1, "edge")
    rise = np.maximum(edged[2:] - edged[:-2], 0) / (uniform_filter1d(loudness, 15) + 1e-3)
    return posterior[:-1:2] + posterior[1::2], np.maximum(rise[:-1:2], rise[1::2])


def _attacks(rise: Floats) -> Array:
    """Rises on the scale of `USUAL_ATTACK`, with the large ones compressed."""
    rise = rise / (rise + 2 * uniform_filter1d(rise, ATTACK_CONTEXT) + 1e-3)
    attack: Array = USUAL_ATTACK * (rise + 1e-3) / (uniform_filter1d(rise, ATTACK_CONTEXT) + 1e-3)
    return attack


@functools.cache
def _finer() -> Floats:
    """Shares out the probability of each of the network's pitches among the stored ones."""
    nearness = np.maximum(
        0, 1 - np.abs(np.arange(PITCHES * GRID // STEPS)[:, None] - np.arange(PITCHES) * GRID / STEPS)
    )
    return np.asarray(nearness / nearness.sum(axis=1, keepdims=True), np.float32)


@kernel
def _forward_backward(likelihood: Floats, glide: Floats, posterior: Floats) -> None:
    """Each row of `posterior`, which starts as ones, is left unnormalised."""
    belief = np.zeros(PITCHES + 2 * GLIDE_REACH, np.float32)
    ahead = np.empty(PITCHES, np.float32)
    for backward in range(2):
        for step in range(len(likelihood)):
            frame = len(likelihood) - 1 - step if backward else step
            seen, out = likelihood[frame], posterior[frame]
            total = np.float32(0)
            for pitch in range(PITCHES):
                expected = np.float32(LEAP / PITCHES)
                for move in range(2 * GLIDE_REACH + 1):
                    expected += glide[move] * belief[pitch + move]
                ahead[pitch] = expected * seen[pitch]
                out[pitch] *= expected if backward else ahead[pitch]
                total += ahead[pitch]
            for pitch in range(PITCHES):
                belief[pitch + GLIDE_REACH] = ahead[pitch] / total


@kernel
def _pick_peaks(posterior: Floats, pitch: Bytes, strength: Bytes) -> None:
    """Take the highest peaks out of each row of probabilities."""
    for frame in range(len(pitch)):
        row = posterior[frame]
        for peak in range(PEAKS):
            top, highest = 0, row[0]
            for step in range(PITCHES):
                if row[step] > highest:
                    top, highest = step, row[step]
            held = power = moment = 0.0
            for step in range(max(top - PEAK_REACH, 0), min(top + PEAK_REACH + 1, PITCHES)):
                held += row[step]
                power += row[step] * row[step]
                moment += row[step] * row[step] * step
                row[step] = 0
            pitch[frame, peak] = int(moment / (power + 1e-30) + 0.5)
            strength[frame, peak] = int(held * CERTAIN)
