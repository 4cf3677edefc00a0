"""Makes the frames of a feature comparable by their product."""

import numpy as np

from engine.core.kernels import Floats


def whitened(rows: Floats, power: float) -> Floats:
    """With that power of their covariance divided out. One half whitens fully."""
    variances, axes = np.linalg.eigh((rows.T @ rows).astype(np.float64))
    gains = (np.maximum(variances, 0) / (variances.mean() + 1e-12) + 0.1) ** -power  # 0.1 bounds an unused axis's gain.
    turned: Floats = rows @ ((axes * gains) @ axes.T).astype(np.float32)
    return turned


def sized(rows: Floats, faint: float = 0.3, floor: float = 1e-6) -> Floats:
    """Rows of about unit length. One with the `faint` share of their mean power, plus `floor`, keeps half as much."""
    power = np.einsum("ij,ij->i", rows, rows)[:, None]
    scaled: Floats = rows * (1 / np.sqrt(power + np.float32(faint * power.sum() / max(len(rows), 1) + floor)))
    return scaled
