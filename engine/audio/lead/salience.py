"""What is stored about a recording: the few pitches that its melody is most likely to have at each moment.

Nothing is transcribed. Where the lead is in doubt, the rival pitches are kept with their probabilities. They
are the mean of two opinions that fail on different songs: a small network's, and a model of a voice that glides.
"""

import functools
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from engine.audio.decoding import Sound
from engine.audio.lead.harmonics import HOP, LOWEST_PITCH, PITCHES, STEPS, harmonic_sums
from engine.audio.lead.network import lead_of
from engine.audio.lead.separation import VOICE_RATE, wavering_part
from engine.audio.lead.views import GRID, views_of
from engine.audio.lead.vowels import COEFFICIENTS, vowels_of
from engine.audio.notes import sharpness
from engine.core.kernels import Array, Bytes, Floats, kernel

VERSION = 2
HOP_S = 2 * HOP / VOICE_RATE  # 64 ms: two frames of harmonic sums make one stored frame.
PEAKS = 2
CERTAIN = 255  # The stored strength of a probability of 1.
USUAL_ATTACK = 64  # The stored attack of a frame that is like those around it.
NETWORK_SHARE, NETWORK_ATTACK_SHARE = 0.6, 0.7

SHARPNESS = 0.4  # Nats of evidence for each unit of harmonic sum.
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
    """See `vowels_of`. The first version has none."""


def salience_of(sound: Sound) -> Salience:
    """Where the melody of a recording probably is."""
    voice = wavering_part(sound.samples)
    views = views_of(sound.samples, sound.side, voice)
    lead, (glides, swells) = lead_of(views), _gliding(*harmonic_sums(voice))
    count = len(lead.pitch)
    chances = lead.pitch @ _finer()
    chances *= (NETWORK_SHARE * lead.voicing)[:, None]
    pitch, strength = np.zeros((2, count, PEAKS), np.uint8)
    _pick_peaks(glides[:count], pitch, strength)
    for peak in range(PEAKS):
        chances[np.arange(count), pitch[:, peak]] += strength[:, peak] * np.float32((1 - NETWORK_SHARE) / CERTAIN)
    _pick_peaks(chances, pitch, strength)
    attack = NETWORK_ATTACK_SHARE * _attacks(lead.onset) + (1 - NETWORK_ATTACK_SHARE) * _attacks(swells[:count])
    vowels = vowels_of(views, lead.pitch.argmax(axis=1))
    return Salience(pitch, strength, attack.clip(0, 255).round().astype(np.uint8), vowels)


def sharpness_of(lead: Salience) -> float:
    """How far a lead lies above whole semitones."""
    return sharpness(np.arange(STEPS) / STEPS, np.bincount(lead.pitch[:, 0] % STEPS, lead.strength[:, 0], STEPS))


def _gliding(sums: Floats, level: Floats) -> tuple[Floats, Floats]:
    """In stored frames: the posterior of a melody that mostly glides, and its swells. Overwrites the harmonic sums."""
    scale = OWN_LEVEL * level + (1 - OWN_LEVEL) * uniform_filter1d(level, CONTEXT) + 1e-3
    sums /= scale[:, None]
    prior = -0.5 * ((LOWEST_PITCH + np.arange(PITCHES) / STEPS - USUAL_PITCH) / PITCH_SPREAD) ** 2
    likelihood = sums * np.float32(SHARPNESS)
    likelihood += prior.astype(np.float32)
    np.exp(likelihood, out=likelihood)
    glide = np.exp(-np.abs(np.arange(-GLIDE_REACH, GLIDE_REACH + 1)) / (STEPS * GLIDE))
    posterior = np.ones_like(likelihood)
    _smooth(likelihood, (glide / glide.sum()).astype(np.float32), posterior)
    support = np.einsum("ij,ij->i", posterior, sums) / posterior.sum(axis=1)
    np.sqrt(posterior, out=posterior)  # Overlapping frames are not independent, so it was too sure of itself.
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
def _smooth(likelihood: Floats, glide: Floats, posterior: Floats) -> None:
    """The forward-backward algorithm. Each row of `posterior`, which starts as ones, is left unnormalised."""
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
