import ast
import dataclasses
import importlib
from pathlib import Path

import pytest

import engine
from engine import _moved

ROOT = Path(__file__).parent.parent
# From the bottom up. A module may import its own layer's package, and the layers before it.
LAYERS = [
    ["errors", "options", "results", "models", "formats.lines", "compute.cores", "_moved"],
    ["core.kernel_cache"],
    ["core.kernels"],
    ["compute.instructions", "compute.lanes"],
    ["audio"],
    ["structure"],
    ["formats"],
    ["core"],
    ["matchers.neighbours"],
    [f"matchers.{name}" for name in ("fingerprint", "harmony", "scores", "vocals", "lyrics")],
    ["registry"],
    ["storage"],
    ["compute"],
    ["adding"],
    ["search", "upkeep", "previews"],
    ["names"],
    ["sources", "wanted"],
    ["library", "_released"],
]
HEIGHTS = {f"engine.{part}": height for height, layer in enumerate(LAYERS) for part in layer}


def own_imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] in ("engine", "bot"):
            yield from (f"{node.module}.{name.name}" for name in node.names)


def part_of(name):
    return max((part for part in HEIGHTS if f"{name}.".startswith(f"{part}.")), key=len)


def test_the_bot_uses_only_what_the_engine_exports():
    names = {name for file in (ROOT / "bot").rglob("*.py") for name in own_imports(file)}
    assert {name.split(".")[1] for name in names if name.startswith("engine.")} <= set(engine.__all__)


def test_every_export_exists():
    assert [name for name in engine.__all__ if not hasattr(engine, name)] == []


def test_imports_point_down():
    upward = []
    for file in set((ROOT / "engine").rglob("*.py")) - {ROOT / "engine/__init__.py"}:
        for name in own_imports(file):
            here, there = part_of(".".join(file.relative_to(ROOT).with_suffix("").parts)), part_of(name)
            if there != here and HEIGHTS[there] >= HEIGHTS[here]:
                upward.append((here, name))
    assert upward == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("engine.harmony.search", "engine.matchers.harmony.search"),
        ("engine.fingerprint.search_altered", "engine.matchers.fingerprint.search_altered"),
        ("engine.melody.voice.hear", "engine.audio.voice.hearing.hear"),
        ("engine.melody.Melody", "engine.audio.notes.Melody"),
        ("engine.melody.scores.midi.read_midi", "engine.formats.scores.midi.read_midi"),
        ("engine.melody.salience.search", "engine.matchers.vocals.search"),
        ("engine.lyrics.read_lrc", "engine.formats.lrc.read_lrc"),
        ("engine.structure.weighing.Survey", "engine.structure.repeats.analysis.RepeatAnalysis"),
        ("engine.fingerprint.sieve.sift", "engine.matchers.fingerprint.candidates.filter_candidates"),
        ("engine.storage.kinds.Kind", "engine.core.features.FeatureSpec"),
        ("engine.structure.read_labels", "engine.formats.labels.read_labels"),
    ],
)
def test_a_released_name_is_the_same_object_as_its_new_one(old, new):
    def value(name):
        module, _, attribute = name.rpartition(".")
        return getattr(importlib.import_module(module), attribute)

    assert value(old) is value(new)


def test_a_renamed_field_still_answers_to_its_released_name():
    evidence = importlib.import_module("engine.evidence").Evidence(
        1, weight=2.5, offset_s=0, clip_start_s=0, clip_end_s=1
    )
    assert (evidence.llr, evidence.weight, dataclasses.replace(evidence, weight=4).llr) == (2.5, 2.5, 4)


def test_every_released_module_imports_and_no_made_up_one_does():
    assert all(importlib.import_module(f"engine.{old}") for old in _moved.HOMES)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("engine.harmony.nothing")
