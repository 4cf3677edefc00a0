"""Runs the small network that estimates the predominant melody. `training/` makes it, from synthesised songs alone."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from engine.audio.melody.views import PITCHES, Views
from engine.core.kernels import Floats
from engine.models import FOLDER

MODEL = FOLDER / "melody_network.onnx"
PIECE = 448  # Frames run at once, so that the layers stay in the processor's cache.
MARGIN = 16  # Frames either side of a piece that the network sees too.
MULTIPLE = 4  # Its slow layers take frames in fours.


@dataclass(frozen=True)
class Activations:
    """Probabilities for each frame."""

    pitch: Floats
    """As (frame, pitch), given that the frame is voiced."""
    voicing: Floats
    onset: Floats


def activations_of(views: Views, wanted: slice) -> Activations:
    """The network's output for some frames of the views, starting at a multiple of `MULTIPLE`."""
    count = views.sums.shape[1]
    pitch, (voicing, onset) = np.zeros((count, PITCHES), np.float32), np.zeros((2, count), np.float32)
    for first in range(count)[wanted][::PIECE]:
        last = min(first + PIECE, count)
        start, end = max(first - MARGIN, 0), last + MARGIN + -last % MULTIPLE
        frames = np.arange(start, end).clip(max=count - 1)
        shown = {"spectra": views.spectra.take(frames, 1)[None], "sums": views.sums.take(frames, 1)[None]}
        for whole, logits in zip((pitch, voicing, onset), _session().run(None, shown), strict=True):
            whole[first:last] = logits[0, first - start : last - start]
    pitch -= pitch.max(axis=1, keepdims=True)
    np.exp(np.maximum(pitch, -30, out=pitch), out=pitch)
    pitch /= pitch.sum(axis=1, keepdims=True)
    return Activations(pitch[wanted], expit(voicing[wanted]), expit(onset[wanted]))


@functools.cache
def _session() -> Any:  # noqa: ANN401
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = False  # An idle worker would keep it.
    return onnxruntime.InferenceSession(MODEL.read_bytes(), options, providers=["CPUExecutionProvider"])
