"""Queries from MIR-1K, whose amateur karaoke takes have the backing and the voice on separate channels."""

import io
import wave
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.sets import sound
from benchmarks.sets.effects import cut, rekeying, through_phone
from benchmarks.sets.sound import RATE, Samples, rms
from benchmarks.sets.sources import MIR_1K, Clones
from benchmarks.sets.workshop import Workshop

# Takes of one song, model-labelled from backing and words. The first of a group joins the library; the others query it.
SAME_BACKING: list[tuple[str, ...]] = [
    ("Ani_2", "fdps_2", "geniusturtle_4"),
    ("Kenshin_5", "fdps_3", "leon_2"),
    ("bobon_3", "leon_1", "tammy_1"),
    ("abjones_2", "stool_4"),
    ("amy_6", "leon_5"),
    ("amy_7", "yifen_2"),
    ("annar_2", "heycat_1"),
    ("annar_4", "fdps_4"),
    ("ariel_1", "stool_3"),
    ("davidson_2", "fdps_5"),
    ("khair_5", "leon_3"),
]
OTHER_BACKING: list[tuple[str, ...]] = [("davidson_5",), ("heycat_4", "titon_1"), ("khair_2", "titon_2")]
LEFT_OUT = {"davidson_3"}  # Kenshin_5's song on other backing: it would be a second right answer.

LEVEL = 0.08  # The RMS of each channel.
CLIP_S, STRIDE_S = 10, 6
LEAST_CORRELATION = 0.6  # Between two copies of one stretch of backing.
ROUNDS = 3  # Queries of each kind from a take that has no second singer.


def read_takes(clones: Clones) -> dict[str, Samples]:
    """Each take's clips, joined. Row 0 is the backing, and row 1 the voice."""
    clips = defaultdict(list)
    for path, blob in sorted(clones.files(MIR_1K, ".wav").items()):
        with wave.open(io.BytesIO(clones.read(MIR_1K, blob))) as clip:
            samples = np.frombuffer(clip.readframes(clip.getnframes()), "<i2")
        clips[Path(path).stem.rsplit("_", 1)[0]].append(samples.reshape(-1, 2).T.astype("f4") / 32768)
    return {name: np.stack([row * LEVEL / rms(row) for row in np.hstack(parts)]) for name, parts in clips.items()}


def add_karaoke(shop: Workshop) -> None:
    """Put some takes in the library, and make queries of them and of the rest."""
    takes, groups, random = read_takes(shop.clones), SAME_BACKING + OTHER_BACKING, shop.random
    alone = sorted(set(takes) - {name for group in groups for name in group} - LEFT_OUT)
    known, unknown = alone[::2], alone[1::2]
    for name in [group[0] for group in groups] + known:
        shop.later(sound.encode, takes[name].sum(0), shop.library / _file_name(name))
    for group in groups[shop.half :: 2]:
        for name in group[1:]:
            _second_singer(
                shop, takes[name], _file_name(group[0]), takes[group[0]][0] if group in SAME_BACKING else None
            )
    for name in known[shop.half :: 2] * ROUNDS:
        backing, start_s = cut(random, takes[name][0], CLIP_S)
        other_voice, _ = cut(random, takes[random.choice(unknown)][1], CLIP_S)
        shop.query("off-vocal", backing, _file_name(name), start_s)
        shop.query("revoiced", backing + 2 * other_voice, _file_name(name), start_s)
    for name in unknown[shop.half :: 2] * ROUNDS:
        shop.query("unknown", cut(random, takes[name].sum(0), random.uniform(5, 20))[0])
        shop.query("unknown", through_phone(random, cut(random, takes[name].sum(0), CLIP_S)[0]))
        shop.query("unknown-sung", cut(random, takes[name][1], CLIP_S)[0])


def _second_singer(shop: Workshop, take: Samples, song: str, shared_backing: Samples | None) -> None:
    for start in range(0, take.shape[1] - CLIP_S * RATE, STRIDE_S * RATE):
        backing, voice = take[:, start : start + CLIP_S * RATE]
        if shared_backing is not None:
            if not _contains(shared_backing, backing):
                continue
            shop.query("karaoke", backing + voice, song)
            shop.query("karaoke-rekeyed", backing + voice, song, effect=rekeying(shop.random))
        shop.query("sung", voice, song, effect=rekeying(shop.random, tempo_spread=0.15))


def _contains(backing: Samples, clip: Samples) -> bool:
    """Whether both ends of a clip occur in a backing track, by normalised correlation."""
    for end in (clip[: 2 * RATE], clip[-2 * RATE :]):
        energy = signal.fftconvolve(backing**2, np.ones(len(end)), "valid").clip(1e-6)
        if np.max(np.abs(signal.correlate(backing, end, "valid")) / np.sqrt(energy * (end @ end))) < LEAST_CORRELATION:
            return False
    return True


def _file_name(take: str) -> str:
    return f"mir1k-{take}.flac"
