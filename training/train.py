"""Trains the network on the files that `training.examples` wrote, and writes it as ONNX.

python -m training.train FOLDER engine/models/melody_network.onnx [--steps 9000]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from engine.audio.melody.harmonics import LOWEST_PITCH
from engine.audio.melody.views import BANDS, GRID, PITCHES, SIDE
from engine.core.kernels import Array
from training.network import Network

BATCH, FRAMES = 6, 96
LEARNING_RATE = 4e-3
BLUR = 0.22  # Semitones: the spread of a target.
REPORT_EVERY = 500


class Examples:
    """Every record, end to end."""

    def __init__(self, folder: Path) -> None:
        files = [np.load(path) for path in sorted(folder.glob("*.npz"))]
        self.spectra, self.sums, self.pitch, self.onset = (
            np.hstack([file[name] for file in files]) for name in ("spectra", "sums", "pitch", "onset")
        )

    def batch(self, rng: np.random.Generator) -> list[Tensor]:
        """Some stretches, each with another tone and contrast, so that the network cannot lean on the synthesiser's."""
        frames = rng.integers(len(self.pitch) - FRAMES, size=(BATCH, 1)) + np.arange(FRAMES)
        spectra, sums = (views[:, frames].swapaxes(0, 1).astype(np.float32) for views in (self.spectra, self.sums))
        tone: Array = np.array(
            [np.interp(np.arange(BANDS), np.linspace(0, BANDS, 24), rng.normal(1, 0.04, 24)) for _ in frames]
        )
        spectra *= tone[:, None, None].astype(np.float32)
        spectra[:, SIDE] *= rng.uniform(0.85, 1.1, (BATCH, 1, 1)).astype(np.float32)
        sums = 64 + (sums - 64) * rng.uniform(0.75, 1.1, (BATCH, 1, 1, 1)).astype(np.float32)
        return [torch.from_numpy(one).float() for one in (spectra, sums, self.pitch[frames], self.onset[frames])]


def losses(network: Network, spectra: Tensor, sums: Tensor, pitch: Tensor, onset: Tensor) -> Tensor:
    """The cross-entropies of the pitch, the voicing and the onsets."""
    pitch_logits, voicing_logits, onset_logits = network(spectra, sums)
    voiced = pitch.isfinite().float()
    away = LOWEST_PITCH + torch.arange(PITCHES) / GRID - pitch.nan_to_num()[..., None]
    target = (-0.5 * (away / BLUR) ** 2).clamp(min=-30).softmax(2)
    wrong = -((target * pitch_logits.log_softmax(2)).sum(2) * voiced).mean()
    binary = functional.binary_cross_entropy_with_logits
    return torch.stack(
        [
            wrong,
            binary(voicing_logits, voiced),
            binary(onset_logits, onset.clamp(max=1)),
        ]
    )


def export(network: Network, path: Path) -> None:
    """For one recording of any length."""
    shown = tuple(torch.zeros(1, 4, FRAMES, width, dtype=torch.uint8) for width in (BANDS, PITCHES))
    names = {"input_names": ["spectra", "sums"], "output_names": ["pitch", "voicing", "onset"]}
    frames = {name: {2: "frames"} for name in names["input_names"]}
    torch.onnx.export(network, shown, path, dynamic_axes=frames, dynamo=False, **names)


def main() -> None:
    """Train, and print the losses on the way."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("model", type=Path)
    parser.add_argument("--steps", type=int, default=9000)
    parser.add_argument("--checkpoint", type=Path, help="weights to start from if the file is there, and to keep there")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    examples, network = Examples(arguments.folder), Network().to(memory_format=torch.channels_last)
    if arguments.checkpoint and arguments.checkpoint.exists():
        network.load_state_dict(torch.load(arguments.checkpoint))
    rng = np.random.default_rng(arguments.steps)
    optimiser = torch.optim.AdamW(network.parameters(), LEARNING_RATE, weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, arguments.steps, pct_start=0.06)
    recent = []
    for step in range(1, arguments.steps + 1):
        each = losses(network, *examples.batch(rng))
        optimiser.zero_grad()
        each.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        recent.append(each.detach())
        if step % REPORT_EVERY == 0 or step == arguments.steps:
            print(step, f"{time.process_time():.0f} s", torch.stack(recent).mean(0).numpy().round(3), flush=True)
            recent = []
            export(network, arguments.model)
            if arguments.checkpoint:
                torch.save(network.state_dict(), arguments.checkpoint)


if __name__ == "__main__":
    main()
