"""Keeps the import paths and the names of earlier releases working. Nothing in the project uses them."""

import functools
import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from operator import attrgetter
from types import ModuleType
from typing import Any, TypeVar

T = TypeVar("T", bound=Callable[..., Any])

# An old module, and the modules that have its names now. What was inside an old package is inside the first of them.
HOMES = {
    "analysis": "_released adding.analysis",
    "arrays": "core.kernels",
    "audio.lead": "audio.melody",
    "audio.lead.vowels": "audio.melody.cepstra",
    "audio.tags": "formats.tags",
    "cluster": "compute.cluster",
    "compute.kernels": "core.kernels",
    "evidence": "core.evidence",
    "fingerprint": "matchers.fingerprint",
    "fingerprint.instructions": "compute.instructions",
    "harmony": "matchers.harmony",
    "inputs": "adding.inputs",
    "kinds": "registry core.features",
    "lyrics": "matchers.lyrics formats.lrc",
    "lyrics.lrc": "formats.lrc",
    "matchers.evidence": "core.evidence",
    "matchers.fingerprint.instructions": "compute.instructions",
    "matchers.fingerprint.sieve": "matchers.fingerprint.candidates",
    "matchers.fingerprint.sightings": "matchers.fingerprint.matches",
    "matchers.fingerprint.weights": "matchers.fingerprint.calibration",
    "matchers.harmony.sung_weights": "matchers.harmony.reranking",
    "matchers.harmony.vowels": "matchers.harmony.cepstra",
    "matchers.harmony.weights": "matchers.harmony.calibration",
    "matchers.lyrics.commonplaces": "matchers.lyrics.stoplist",
    "matchers.lyrics.whisper": "audio.whisper",
    "matchers.scores.weighing": "matchers.scores.calibration",
    "matchers.vocals.credit": "matchers.vocals.emissions",
    "matchers.vocals.scrutiny": "matchers.vocals.reranking",
    "melody": "matchers.scores audio.notes audio.voice.pitch formats.scores.midi formats.scores.ultrastar"
    " formats.scores.starter",
    "melody.melody": "audio.notes matchers.scores",
    "melody.notes": "matchers.scores.lattice",
    "melody.pitch": "audio.voice.pitch",
    "melody.salience": "matchers.vocals",
    "melody.scores": "formats.scores",
    "melody.voice": "audio.voice.hearing",
    "melody.whistle": "audio.voice.whistle",
    "search.asking": "search.cascade",
    "search.jingles": "matchers.fingerprint.jingles",
    "search.tally": "search.fusion",
    "storage.kinds": "registry core.features",
    "storage.packing": "core.packing",
    "structure.candidates": "structure.repeats.candidates",
    "structure.choice": "structure.repeats.choice",
    "structure.cues": "structure.repeats.predictors",
    "structure.finding": "structure.detection",
    "structure.form.fields": "structure.form.crf",
    "structure.form.paths": "structure.form.crf",
    "structure.form.signs": "structure.form.frames",
    "structure.form.weights": "structure.detection",
    "structure.labels": "formats.labels",
    "structure.lines": "structure.paper.lines",
    "structure.refraid": "structure.paper.refraid",
    "structure.repeats.cues": "structure.repeats.predictors",
    "structure.repeats.weighing": "structure.repeats.analysis",
    "structure.similarity": "structure.repeats.similarity",
    "structure.weighing": "structure.repeats.analysis",
    "text": "formats.text",
    "upkeep.forgetting": "storage.removals",
    "upkeep.rehearsal": "upkeep.warm_up",
    "verdict": "search.verdict",
    "words": "formats.lines",
    "workers": "compute.workers",
}
# The names that an old module had for what one of its homes now calls something else.
NAMES = {
    "Findings": "Fusion",
    "Fit": "Candidate",
    "Forgetting": "Removals",
    "Guess": "Hypothesis",
    "Kind": "FeatureSpec",
    "Line": "LinearAlignment",
    "Opinion": "ChorusPosterior",
    "Readings": "QueryVariants",
    "Sighting": "AlignedSegment",
    "Survey": "RepeatAnalysis",
    "cues_of": "predictors_of",
    "intro_likeness": "intro_affinity",
    "log_credit": "emission_scores",
    "opinion_of": "posterior_of",
    "readings_of": "variants_of",
    "rehearse": "warm_up",
    "sift": "filter_candidates",
}


def renamed(**names: str) -> Callable[[T], T]:
    """Let a function or a dataclass still take arguments by their old names, given as `old="new"`.

    A dataclass's fields can still be read by them too.
    """

    def decorate(target: Any) -> Any:  # noqa: ANN401
        if isinstance(target, type):
            for old, new in names.items():
                setattr(target, old, property(attrgetter(new)))
            target.__init__ = decorate(target.__init__)  # type: ignore[misc]
            return target

        @functools.wraps(target)
        def call(*args: object, **kwargs: object) -> object:
            by_old_name = {new: kwargs.pop(old) for old, new in names.items() if old in kwargs}
            return target(*args, **kwargs | by_old_name)  # `dataclasses.replace` passes the new name too.

        return call

    return decorate


class _Finder(MetaPathFinder, Loader):
    """Makes an old module as a view of the new ones, so that nothing is loaded twice."""

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        homes = _homes(fullname)
        return ModuleSpec(fullname, self, loader_state=homes, is_package=True) if homes else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        for home in reversed(module.__spec__.loader_state):
            names = vars(importlib.import_module(home)).items()
            vars(module).update((name, value) for name, value in names if not name.startswith("__"))
        vars(module).update(
            {old: vars(module)[new] for old, new in NAMES.items() if new in vars(module)} | vars(module)
        )


def _homes(fullname: str) -> list[str]:
    top, _, old = fullname.partition(".")
    if top != "engine":
        return []
    if old in HOMES:
        return [f"engine.{home}" for home in HOMES[old].split()]
    package, _, module = old.rpartition(".")
    if package in HOMES and hasattr(parent := importlib.import_module(_homes(f"engine.{package}")[0]), "__path__"):
        return [home] if find_spec(home := f"{parent.__name__}.{module}") else []  # Which may have moved again.
    return []


sys.meta_path.insert(0, _Finder())  # Ahead of the standard one, which would take a folder left by an upgrade for them.
