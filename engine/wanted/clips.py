"""A clip -> the features that are kept of it -> a query again, with no sound in it.

What is kept is what the matchers ask of a query: its class, its pitch track and salience, and each form that a matcher
prepares to outlast `Query.release`. Any other form may be too near the sound, so it is dropped, unless its matcher
`reduces` it. A stage that needs what was dropped is left out of later searches.
"""

import dataclasses
import functools
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast, get_args, get_type_hints

import numpy as np

from engine import registry
from engine.audio.decoding import SILENT, Sound, decode_opening, without_silence
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.melody.salience import Salience
from engine.audio.voice.hearing import Hearing, hear
from engine.audio.voice.pitch import PitchTrack
from engine.core import contract
from engine.core.contract import Matcher, Stage
from engine.core.evidence import Budget, Evidence, IndexT, Segment
from engine.core.features import FeatureSpec
from engine.core.kernels import Array
from engine.core.packing import pack, unpack
from engine.core.query import Query
from engine.errors import AudioError, NoTuneError
from engine.search.corpus import Corpus

T = TypeVar("T")

LONGEST_S = 60.0
SHARED = {"track": PitchTrack, "salience": Salience}


def features_of(path: Path, ffmpeg: Ffmpeg, corpus: Corpus, start_s: float, *, hum: bool) -> bytes:
    """Of `LONGEST_S` of a file. With `hum`, it is taken for a lone voice."""
    sound, _ = decode_opening(path, ffmpeg, start_s=start_s, longest_s=LONGEST_S)
    if sound is None:
        raise AudioError(SILENT, code="silent")
    query = _Recording(without_silence(sound), _reductions(corpus.matchers))
    nothing = _NoSongs(corpus.indexes, corpus.scope, corpus.matchers)
    if hum:
        query.hearing = replace(hear(query.sound, query.track), lone_voice=1.0)
    if not (query.may_be_band() or query.may_be_hum()):
        raise NoTuneError(query.hearing and query.hearing.complaint)
    for stage in (stage for matcher in corpus.matchers for stage in matcher.stages if stage.applies(query)):
        stage.run(query, nothing, Budget(), ())
    arrays = query.arrays | {"band": np.array(query.may_be_band()), "hum": np.array(query.may_be_hum())}
    for name in SHARED.keys() & vars(query).keys() - (set() if query.may_be_hum() else {"track"}):
        arrays |= _flattened(name, getattr(query, name))
    arrays |= {f"version.{spec.name}": np.array(spec.version) for spec in registry.features_of(corpus.matchers)}
    return zlib.compress(b"".join(pack(arrays)))


def restored(data: bytes, matchers: Sequence[Matcher]) -> tuple[Query, tuple[Matcher, ...]]:
    """The query, and the matchers that can read it: those whose features have the versions that it was made under.

    Raises `zlib.error` if it is damaged.
    """
    arrays = unpack(bytearray(zlib.decompress(data)))
    usable = (
        replace(matcher, stages=tuple(replace(one, run=functools.partial(_if_kept, one)) for one in matcher.stages))
        for matcher in matchers
        if all(arrays.get(f"version.{spec.name}") == spec.version for spec in matcher.reads)
    )
    return _Kept(arrays, _reductions(matchers)), tuple(usable)


def _reductions(matchers: Sequence[Matcher]) -> dict[type, Any]:
    return dict(pair for matcher in matchers for pair in matcher.reduces)


@dataclass(frozen=True)
class _NoSongs(Corpus):
    """Has every matcher prepare its query, and gives it nothing to search."""

    def segments(self, spec: FeatureSpec[Any, IndexT]) -> list[Segment[IndexT]]:
        return [Segment(cast(IndexT, None), np.zeros(0, np.int64), np.zeros(0, np.bool_))]


class _Recording(Query):
    """Notes the forms that may be kept, as they are prepared."""

    def __init__(self, sound: Sound, reductions: dict[type, Any]) -> None:
        super().__init__(sound)
        self._reductions = reductions
        self.arrays: dict[str, Array] = {}

    def once(self, prepare: Callable[[Query], T], *, keep: bool = False) -> T:
        is_new, form = prepare not in self._prepared, super().once(prepare, keep=keep)
        if is_new and (reduced := self._reductions.get(type(form))):
            self.arrays |= _flattened(_name_of(prepare), reduced.of(form))
        elif is_new and keep:
            self.arrays |= _flattened(_name_of(prepare), form)
        return form


class _NotKeptError(Exception):
    """A stage has asked for something that the clip no longer has."""


class _NoSound:
    start_s = duration_s = 0.0

    def __getattr__(self, name: str) -> NoReturn:
        raise _NotKeptError


class _Kept(Query):
    def __init__(self, arrays: dict[str, Array], reductions: dict[type, Any]) -> None:
        super().__init__(cast(Sound, _NoSound()), kept=True)
        self._reductions = reductions
        self._arrays, is_band, is_hum = arrays, bool(arrays["band"]), bool(arrays["hum"])
        self.hearing = Hearing(0.5 if is_band and is_hum else float(is_hum))
        for name, kind in SHARED.items():
            with suppress(_NotKeptError):
                setattr(self, name, _rebuilt(name, kind, arrays))

    def once(self, prepare: Callable[[Query], T], *, keep: bool = False) -> T:
        if prepare not in self._prepared:
            name, kind = _name_of(prepare), _required(get_type_hints(prepare).get("return"))
            form = _rebuilt(name, self._reductions.get(kind, kind), self._arrays)
            self._prepared[prepare] = form.query() if kind in self._reductions else form, keep
        return super().once(prepare)


def _if_kept(
    stage: Stage, query: Query, corpus: contract.Corpus, budget: Budget, also: Sequence[int]
) -> list[Evidence]:
    try:
        return stage.run(query, corpus, budget, also)
    except _NotKeptError:
        return []


def _name_of(prepare: Callable[[Query], object]) -> str:
    """A form's stored key."""
    return f"{prepare.__module__.removeprefix('engine.matchers.')}.{prepare.__name__}"


def _flattened(name: str, value: Any) -> dict[str, Array]:  # noqa: ANN401 (a dataclass of arrays, numbers and its like)
    if not dataclasses.is_dataclass(value):
        return {} if value is None else {name: np.asarray(value)}
    parts = (_flattened(f"{name}.{field.name}", getattr(value, field.name)) for field in dataclasses.fields(value))
    return {key: array for part in parts for key, array in part.items()}


def _rebuilt(name: str, kind: Any, arrays: dict[str, Array]) -> Any:  # noqa: ANN401
    """The inverse of `_flattened`. The types come from the code, and never from what was stored."""
    if name in arrays:
        return arrays[name] if arrays[name].ndim else arrays[name].item()
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise _NotKeptError
    fields = {}
    for field, hint in get_type_hints(kind).items():
        with suppress(_NotKeptError):
            fields[field] = _rebuilt(f"{name}.{field}", _required(hint), arrays)
    try:
        return kind(**fields)
    except TypeError:  # One that has no default is missing.
        raise _NotKeptError from None


def _required(hint: Any) -> Any:  # noqa: ANN401
    """A type less its `| None`."""
    return get_args(hint)[0] if type(None) in get_args(hint) else hint
