"""The melody network: fine layers for its pitch, coarse ones for its line, and slow ones for its range."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.audio.melody.views import BANDS, BELOW, GRID, PITCHES, VIEWS

HARMONICS = (0.5, 1, 1.5, 2, 3, 4, 5)  # Those between whole numbers tell a pitch from its octave.
STARTS = [BELOW + round(12 * GRID * np.log2(harmonic)) for harmonic in HARMONICS]
FINE, COARSE = 16, 32  # Channels.
SLOW = (4, 2)  # Frames and semitones in a slow cell.


def _layer(inputs: int, outputs: int, size: tuple[int, int], dilation: tuple[int, int] = (1, 1)) -> nn.Conv2d:
    padding = (size[0] // 2 * dilation[0], size[1] // 2 * dilation[1])
    return nn.Conv2d(inputs, outputs, size, padding=padding, dilation=dilation)


class Network(nn.Module):
    """From `Views`, each as (example, view, frame, band), for a multiple of four frames."""

    def __init__(self) -> None:
        super().__init__()
        self.partials = _layer(VIEWS * (len(HARMONICS) + 1), FINE, (1, 1))
        self.peaks = _layer(FINE, FINE, (1, 3))
        self.semitones = nn.Conv2d(FINE, COARSE, (1, GRID), stride=(1, GRID))
        self.register = nn.Parameter(torch.zeros(1, COARSE, 1, PITCHES // GRID))
        self.moves = _layer(COARSE, COARSE, (3, 3))
        self.octaves = _layer(COARSE, COARSE, (1, 3), (1, 12))
        self.rivals = _layer(COARSE, COARSE, (3, 1))
        self.phrase = _layer(COARSE, COARSE, (5, 3))
        self.range = _layer(COARSE, COARSE, (5, 3), (4, 2))
        self.line = _layer(COARSE, COARSE, (3, 3), (2, 1))
        self.coarse_pitch, self.fine_pitch = _layer(COARSE, GRID, (1, 1)), _layer(FINE, 1, (1, 1))
        self.frames = nn.Sequential(_layer(2 * COARSE, COARSE, (5, 1)), nn.ReLU(), _layer(COARSE, 2, (3, 1)))

    def forward(self, spectra: Tensor, sums: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Logits: of each pitch if voiced, as (example, frame, pitch); of voicing; and of an onset."""
        spectra = functional.pad(spectra, (0, STARTS[-1] + PITCHES - BANDS))
        stack = torch.cat([*(spectra[..., start : start + PITCHES] for start in STARTS), sums], 1)
        stack = stack.contiguous(memory_format=torch.channels_last).float()
        fine = self.partials((stack - 100) * (1 / 24)).relu_()
        fine = self.peaks(fine).relu_()
        coarse = (self.semitones(fine) + self.register).relu_()
        coarse = coarse + self.moves(coarse).relu_()
        best = functional.max_pool2d(coarse, (1, PITCHES // GRID))
        slow = self.phrase(functional.max_pool2d(coarse, SLOW)).relu_()
        slow = functional.interpolate(slow + self.range(slow), scale_factor=SLOW)
        coarse = (coarse + self.octaves(coarse) + slow + self.rivals(best)).relu_()
        coarse = coarse + self.line(coarse).relu_()
        by_semitone = self.coarse_pitch(coarse).permute(0, 2, 3, 1)
        pitch = by_semitone.flatten(2) + self.fine_pitch(fine)[:, 0]
        attention = by_semitone.logsumexp(3).softmax(2).detach()[:, None]
        heard = (coarse * attention).sum(3, keepdim=True)
        frames = self.frames(torch.cat([heard, best], 1))
        return pitch, frames[:, 0, :, 0], frames[:, 1, :, 0]
