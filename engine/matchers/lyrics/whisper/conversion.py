"""Whisper's official files (safetensors and JSON) -> a CTranslate2 model in 8-bit integers, with no torch."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors import safe_open

from engine.core.kernels import Array
from engine.matchers.lyrics.whisper.tokens import TIME_STEP_S


def convert(source: Path, target: Path) -> None:
    """Write the model that is in `source`, as the Hugging Face hub lays it out, into the empty folder `target`."""
    config = json.loads((source / "config.json").read_bytes())
    spec = WhisperSpec(
        config["encoder_layers"],
        config["encoder_attention_heads"],
        config["decoder_layers"],
        config["decoder_attention_heads"],
    )
    with safe_open(source / "model.safetensors", "numpy") as file:
        _Weights(file).fill(spec)
    spec.register_vocabulary(_vocabulary(source / "tokenizer.json", config["vocab_size"]))
    generation = json.loads((source / "generation_config.json").read_bytes())
    spec.config.suppress_ids = generation["suppress_tokens"]
    spec.config.suppress_ids_begin = generation["begin_suppress_tokens"]
    spec.config.lang_ids = sorted(generation.get("lang_to_id", {}).values())
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(target))


def _vocabulary(path: Path, size: int) -> list[str]:
    """Every token, in order. Older tokenizer files leave out the time tokens, which come last."""
    tokenizer = json.loads(path.read_bytes())
    numbers = tokenizer["model"]["vocab"] | {token["content"]: token["id"] for token in tokenizer["added_tokens"]}
    tokens: list[str] = sorted(numbers, key=numbers.get)
    return tokens + [f"<|{step * TIME_STEP_S:.2f}|>" for step in range(size - len(tokens))]


class _Weights:
    """Copies tensors from their names in the official file to their places in a specification."""

    def __init__(self, file: Any) -> None:  # noqa: ANN401
        self._file = file

    def fill(self, spec: WhisperSpec) -> None:
        self._linear(spec.encoder.conv1, "encoder.conv1")
        self._linear(spec.encoder.conv2, "encoder.conv2")
        spec.decoder.embeddings.weight = spec.decoder.projection.weight = self._tensor("decoder.embed_tokens.weight")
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
            linear.weight = np.concatenate([self._tensor(f"{name}.{part}_proj.weight") for part in parts])
            linear.bias = np.concatenate([biases[part] for part in parts])
        self._linear(spec.linear[-1], f"{name}.out_proj")
        self._norm(spec.layer_norm, f"{name}_layer_norm")

    def _linear(self, spec: Any, name: str) -> None:  # noqa: ANN401
        spec.weight, spec.bias = self._tensor(f"{name}.weight"), self._tensor(f"{name}.bias")

    def _norm(self, spec: Any, name: str) -> None:  # noqa: ANN401
        spec.gamma, spec.beta = self._tensor(f"{name}.weight"), self._tensor(f"{name}.bias")

    def _tensor(self, name: str) -> Array:
        return np.asarray(self._file.get_tensor(f"model.{name}"), np.float32)
