"""Synthesised speech, and a Whisper model of a few kilobytes that knows nothing."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest

from engine.audio.decoding import decode

WIDTH = 16
VOCABULARY = ["a", "b", "Ġc", "[", "<|endoftext|>", "<|startoftranscript|>", "<|nospeech|>", "<|notimestamps|>"]
TIME_TOKENS = 1501


def skip_outside_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def spoken(text, folder):
    """The samples of espeak-ng saying something in English."""
    if not shutil.which("espeak-ng"):
        skip_outside_ci("espeak-ng is not installed.")
    subprocess.run(["espeak-ng", "-v", "en-us", "-s", "140", "-w", folder / "speech.wav", text], check=True)
    return decode(folder / "speech.wav").samples


def write_toy_whisper(folder):
    """The official files of a one-layer, English-only model with random weights."""
    from safetensors.numpy import save_file

    size = len(VOCABULARY) + TIME_TOKENS
    shapes = {
        "encoder.conv1": (WIDTH, 80, 3),
        "encoder.conv2": (WIDTH, WIDTH, 3),
        "encoder.embed_positions": (1500, WIDTH),
        "decoder.embed_positions": (448, WIDTH),
        "decoder.embed_tokens": (size, WIDTH),
    }
    for side, attentions in (("encoder", ["self_attn"]), ("decoder", ["self_attn", "encoder_attn"])):
        layer = f"{side}.layers.0"
        norms = [f"{side}.layer_norm", *(f"{layer}.{name}_layer_norm" for name in [*attentions, "final"])]
        linears = ["fc1", "fc2", *(f"{name}.{part}_proj" for name in attentions for part in ("q", "k", "v", "out"))]
        shapes |= dict.fromkeys(norms, (WIDTH,)) | {f"{layer}.{name}": (WIDTH, WIDTH) for name in linears}
    random = np.random.default_rng(0)
    tensors = {}
    for name, shape in shapes.items():
        tensors[f"model.{name}.weight"] = random.normal(0, 0.3, shape).astype(np.float32)
        tensors[f"model.{name}.bias"] = np.zeros(shape[0], np.float32)
    folder.mkdir(parents=True)
    save_file(tensors, folder / "model.safetensors")
    layers = {f"{side}_{what}": 1 for side in ("encoder", "decoder") for what in ("layers", "attention_heads")}
    numbers = {token: number for number, token in enumerate(VOCABULARY)}
    for name, content in {
        "config": layers | {"vocab_size": size},
        "generation_config": {"suppress_tokens": [], "begin_suppress_tokens": []},
        "tokenizer": {"model": {"vocab": numbers}, "added_tokens": []},
    }.items():
        (folder / f"{name}.json").write_text(json.dumps(content))
    return folder
