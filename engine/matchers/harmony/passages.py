"""Ten seconds of harmony as a code for an inverted file: the low DCT coefficients over time of each value."""

import numpy as np
from scipy.fft import dct

from engine.core.kernels import Array, Floats
from engine.matchers.harmony.features import WIDTH, Harmony, frames_of, transposed
from engine.matchers.neighbours import CodeQuery, codes_of

FRAMES, HOP = 32, 4
CLIP_HOP = 3  # It shares no factor with `HOP`, so that some passages of a clip start where a song's do.
COSINES = 5  # The quickest has a period of 4 s. Quicker ones bear too little change of tempo, and find fewer covers.
TEMPOS = 1.08 ** np.arange(-3, 4)
PROBES, SHARPNESS = 10, 1.5

_COSINES = dct(np.eye(FRAMES, dtype=np.float32), norm="ortho", axis=0)[1 : COSINES + 1]


def coded(song: Harmony) -> Array:
    """The codes of a song's passages."""
    return _codes(_embedded(frames_of(song), FRAMES, HOP))


def code_query(frames: Floats) -> CodeQuery:
    """Those of a piece of a clip, in every key and at several tempos."""
    passages = np.concatenate([_embedded(frames, FRAMES / tempo, CLIP_HOP) for tempo in TEMPOS])
    codes = np.concatenate([_codes(transposed(passages, -key)) for key in range(12)])
    return CodeQuery(codes, np.repeat(np.arange(12), len(passages)), PROBES, SHARPNESS)


def _embedded(frames: Floats, length: float, hop: int) -> Floats:
    """As (passage, cosine, value)."""
    starts = np.arange(0, len(frames) - length, hop)
    return np.asarray(_COSINES @ frames[(starts[:, None] + (np.arange(FRAMES) + 0.5) * length / FRAMES).astype(int)])


def _codes(embedded: Floats) -> Array:
    return codes_of(embedded.reshape(len(embedded), COSINES * WIDTH))
