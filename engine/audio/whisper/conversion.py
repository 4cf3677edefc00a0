"""Whisper's official files (safetensors and JSON) -> a CTranslate2 model in 8-bit integers, with no torch."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors import safe_open

from engine.audio.whisper.tokens import TIME_STEP_S
from engine.core.kernels import Array

BLOCK_ROWS = 4096


def convert(source: Path, target: Path) -> None:
    """Write the model that is in `source`, as the Hugging Face hub lays it out, into the empty folder `target`."""
    config = json.loads((source / "config.json").read_bytes())
    spec = WhisperSpec(
        config["encoder_layers"],
        config["encoder_attention_heads"],
        config["decoder_layers"],
        config["decoder_attention_heads"],
    )
    _Weights(source / "model.safetensors").fill(spec)
    spec.register_vocabulary(_vocabulary(source / "tokenizer.json", config["vocab_size"]))
    generation = json.loads((source / "generation_config.json").read_bytes())
    spec.config.suppress_ids = generation["suppress_tokens"]
    spec.config.suppress_ids_begin = generation["begin_suppress_tokens"]
    spec.config.lang_ids = sorted(generation.get("lang_to_id", {}).values())
    spec.validate()
    spec.optimize()  # Stores the tied embeddings once.
    spec.save(str(target))


def _vocabulary(path: Path, size: int) -> list[str]:
    """Every token, in order. Older tokenizer files leave out the time tokens, which come last."""
    tokenizer = json.loads(path.read_bytes())
    numbers = tokenizer["model"]["vocab"] | {token["content"]: token["id"] for token in tokenizer["added_tokens"]}
    tokens: list[str] = sorted(numbers, key=numbers.get)
    return tokens + [f"<|{step * TIME_STEP_S:.2f}|>" for step in range(size - len(tokens))]


class _Weights:
    """Copies tensors from their names in the official file to their places in a specification."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def fill(self, spec: WhisperSpec) -> None:
        self._linear(spec.encoder.conv1, "encoder.conv1")
        self._linear(spec.encoder.conv2, "encoder.conv2")
        self._matrix(spec.decoder.embeddings, "decoder.embed_tokens")
        spec.decoder.projection.weight = spec.decoder.embeddings.weight
        for side, stack in (("encoder", spec.encoder), ("decoder", spec.decoder)):
            stack.position_encodings.encodings = self._tensor(f"{side}.embed_positions.weight")
            self._norm(stack.layer_norm, f"{side}.layer_norm")
            for number, layer in enumerate(stack.layer):
                name = f"{side}.layers.{number}"
                self._attention(layer.self_attention, f"{name}.self_attn", ("qkv",))
                if side == "decoder":
                    self._attention(layer.attention, f"{name}.encoder_attn", ("q", "kv"))
                self._linear(layer.ffn.linear_0, f"{name}.fc1")
                self._linear(layer.ffn.linear_1, f"{name}.fc2")
                self._norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")

    def _attention(self, spec: Any, name: str, fused: tuple[str, ...]) -> None:  # noqa: ANN401
        biases = {part: self._tensor(f"{name}.{part}_proj.bias") for part in "qv"}
        biases["k"] = np.zeros_like(biases["q"])  # Whisper's keys have none.
        for linear, parts in zip(spec.linear, fused, strict=False):
            self._matrix(linear, *(f"{name}.{part}_proj" for part in parts))
            linear.bias = np.concatenate([biases[part] for part in parts])
        self._linear(spec.linear[-1], f"{name}.out_proj")
        self._norm(spec.layer_norm, f"{name}_layer_norm")

    def _linear(self, spec: Any, name: str) -> None:  # noqa: ANN401
        self._matrix(spec, name)
        spec.bias = self._tensor(f"{name}.bias")

    def _matrix(self, spec: Any, *names: str) -> None:  # noqa: ANN401
        """Stack the weights and quantise each row as CTranslate2 does, which would hold the whole model as floats."""
        weights, scales = [], []
        for name in names:
            with safe_open(self._path, "numpy") as file:
                count = file.get_slice(f"model.{name}.weight").get_shape()[0]
            for first in range(0, count, BLOCK_ROWS):
                rows = self._tensor(f"{name}.weight", slice(first, min(count, first + BLOCK_ROWS)))
                peak = np.abs(rows).max(axis=tuple(range(1, rows.ndim)), keepdims=True)
                scale = 127 / np.where(peak > 1e-36, peak, np.float32(127))
                weights.append(np.rint(rows * scale).astype(np.int8))
                scales.append(scale.ravel())
        spec.weight, spec.weight_scale = np.concatenate(weights), np.concatenate(scales)

    def _norm(self, spec: Any, name: str) -> None:  # noqa: ANN401
        spec.gamma, spec.beta = self._tensor(f"{name}.weight"), self._tensor(f"{name}.bias")

    def _tensor(self, name: str, rows: slice = slice(None)) -> Array:
        with safe_open(self._path, "numpy") as file:  # Opened each time, or every page read would stay mapped.
            return np.asarray(file.get_slice(f"model.{name}")[rows], np.float32)
