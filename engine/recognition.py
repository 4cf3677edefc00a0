"""Clip -> Ranking: asks the matchers, cheapest first, until one is sure."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine import fingerprint, harmony, kinds, lyrics, melody
from engine.audio.decoding import RATE, Sound
from engine.audio.spectrum import spectrum_of
from engine.errors import NoTuneError
from engine.evidence import Budget, Evidence, FeatureT, IndexT, Load, Segment
from engine.melody import PitchTrack, salience, track_pitch
from engine.melody.voice import Hearing, hear
from engine.results import Match, Method, Overlay, Ranking, Song
from engine.storage.features import Kind
from engine.storage.indexes import Indexes
from engine.verdict import SURE, Candidate, Judgement, judge
from engine.words import Line

TOP = 10
UNEXPLAINED_S = 10.0  # So much of a clip with no song to it may be another song of a medley.
HEARING_S = 12.0  # From the middle of a clip: enough to tell a lone voice from a band.
PERHAPS_VOICE, SURELY_VOICE = 0.1, 0.9  # Between the two, a clip is searched both ways.
SAME_SONG = 8.0  # The likeness, in nats, from which two library songs are versions of one.


class Search:
    """The evidence gathered for one query. Every method blocks."""

    def __init__(self, indexes: Indexes, scope: int, budget: Budget) -> None:
        self.judgement = Judgement()
        self.budget = budget
        self._indexes, self._scope = indexes, scope
        self._findings: dict[Method, dict[int, Evidence]] = {}
        self._scores: set[int] = set()  # Which of the melody evidence's entries are scores and not recordings.
        self._versions: dict[tuple[int, int], bool] = {}
        self._was_cut_short = False
        self._start_s = 0.0
        self._track: PitchTrack | None = None
        self._hearing: Hearing | None = None
        self._lines: Sequence[Line] = ()

    @property
    def sure(self) -> bool:
        """Whether the best song is a match."""
        return self.judgement.verdict == "match"

    def allow(self, budget: Budget) -> None:
        """Go on under a further budget. If the first ran out, the answer still says so."""
        self._was_cut_short, self.budget = self.budget.ran_out, budget

    def identify(self, sound: Sound) -> None:
        """Search by whichever methods suit the clip."""
        self._start_s = sound.start_s
        if recordings := self._segments(kinds.FINGERPRINT):
            query = fingerprint.query_of(sound)
            for search in (fingerprint.search, fingerprint.search_altered):
                self._weigh("fingerprint", search(query, recordings, budget=self.budget))
                if self._explains(sound):
                    return
        hearing = None if self.sure else self._hear(sound)
        if recordings and (hearing is None or hearing.lone_voice < SURELY_VOICE):
            chroma = harmony.query_of(spectrum_of(sound.samples))
            segments, load = self._segments(kinds.HARMONY), self._loader(kinds.HARMONY)
            self._weigh("harmony", harmony.search(chroma, segments, load=load, budget=self.budget))
        if hearing and hearing.lone_voice >= PERHAPS_VOICE and not hearing.complaint and not self.sure:
            self._by_melody(self._track or track_pitch(sound.samples))

    def hum(self, sound: Sound) -> None:
        """Search by melody alone."""
        self._start_s = sound.start_s
        track = track_pitch(sound.samples)
        self._hearing = hear(sound, track)
        if self._hearing.complaint:
            raise NoTuneError(self._hearing.complaint)
        self._by_melody(track)

    def words(self, lines: Sequence[Line], *, typed: bool = False) -> None:
        """Search by all the words heard so far, in place of the earlier ones."""
        self._lines = lines
        self._findings.pop("lyrics", None)
        segments, load = self._segments(kinds.WORDS), self._loader(kinds.WORDS)
        self._weigh("lyrics", lyrics.search(lines, segments, load=load, budget=self.budget, typed=typed))

    def languages(self) -> dict[str, float] | None:
        """The share of each language among the songs that have words. None if there are no words to compare with."""
        segments = self._segments(kinds.WORDS)
        return lyrics.language_prior(segments) if any(segment.live.any() for segment in segments) else None

    def ranking(self, songs: Mapping[int, Song]) -> Ranking:
        """The answer so far, given the candidates' songs. One that has just been removed is left out."""
        candidates = tuple(one for one in self.judgement.candidates if one.song in songs)
        medley = [one for one in self.judgement.medley if one.song in songs]
        verdict = Judgement(candidates).verdict
        lone_voice = self._hearing is not None and self._hearing.lone_voice >= 0.5
        return Ranking(
            verdict,
            tuple(self._match(one, songs[one.song]) for one in candidates[:TOP]),
            tuple(self._match(one, songs[one.song]) for one in medley),
            lone_voice=lone_voice,
            overlay=self._overlay(candidates[0].song) if candidates else None,
            timed_out=self._was_cut_short or self.budget.ran_out,
            advice=self._hearing.complaint if self._hearing and lone_voice and verdict != "match" else None,
        )

    def _hear(self, sound: Sound) -> Hearing:
        spare = max(0, len(sound.samples) - int(HEARING_S * RATE))
        sample = Sound(sound.samples[spare // 2 : len(sound.samples) - spare // 2]) if spare else sound
        track = track_pitch(sample.samples)
        self._hearing = hear(sample, track)
        if not spare:
            self._track = track
        elif self._hearing.lone_voice >= PERHAPS_VOICE:
            self._track = track_pitch(sound.samples)
            self._hearing = hear(sound, self._track)
        return self._hearing

    def _by_melody(self, track: PitchTrack) -> None:
        self._track = track
        scores = melody.search(track, self._segments(kinds.MELODY), budget=self.budget)
        self._scores = {evidence.entry for evidence in scores}
        segments, load = self._segments(kinds.SALIENCE), self._loader(kinds.SALIENCE)
        self._weigh("melody", [*scores, *salience.search(track, segments, load=load, budget=self.budget)])

    def _weigh(self, method: Method, found: Iterable[Evidence]) -> None:
        found = list(found)
        songs = self._indexes.songs_of([evidence.entry for evidence in found])
        best = self._findings.setdefault(method, {})
        for evidence in found:
            song = songs.get(evidence.entry)
            if song is not None and (song not in best or evidence.weight > best[song].weight):
                best[song] = evidence
        self.judgement = judge(self._findings, self._size(), self._same_song)

    def _size(self) -> int:
        """How many songs the methods used could have named."""
        searched = {"melody": (kinds.SALIENCE, kinds.MELODY), "lyrics": (kinds.WORDS,)}
        groups: list[Sequence[Kind[Any, Any]]] = [searched.get(method, (kinds.HARMONY,)) for method in self._findings]
        return max(sum(self._indexes.size(kind, self._scope) for kind in group) for group in groups)

    def _explains(self, sound: Sound) -> bool:
        """Whether songs that are sure leave no room in the clip for another."""
        sure = [one.evidence for one in self.judgement.candidates if one.confidence >= SURE]
        reached = 0.0
        for evidence in sorted(sure, key=lambda each: each.clip_start_s):
            if evidence.clip_start_s - reached >= UNEXPLAINED_S:
                return False
            reached = max(reached, evidence.clip_end_s)
        return bool(sure) and sound.duration_s - reached < UNEXPLAINED_S

    def _same_song(self, one: int, other: int) -> bool:
        if (one, other) not in self._versions:
            self._versions[one, other] = self._indexes.same_title(one, other) or any(
                likeness(first, second) >= SAME_SONG
                for kind, likeness in ((kinds.HARMONY, harmony.likeness), (kinds.MELODY, melody.likeness))
                for first in self._features(kind, one)
                for second in self._features(kind, other)
            )
        return self._versions[one, other]

    def _match(self, candidate: Candidate, song: Song) -> Match:
        evidence, line = candidate.evidence, None
        if heard := self._findings.get("lyrics", {}).get(song.id):
            stored = self._indexes.load(kinds.WORDS, [heard.entry]) if candidate.method == "lyrics" else {}
            line = next((lyrics.line_at(words, self._lines).text for words in stored.values()), None)
        return Match(
            song,
            candidate.confidence,
            candidate.method,
            offset_s=max(0.0, float(evidence.offset_s)),
            key_shift=int(evidence.key_shift),
            tempo_ratio=float(evidence.tempo_ratio),
            clip_start_s=self._start_s + float(evidence.clip_start_s),
            clip_end_s=self._start_s + float(evidence.clip_end_s),
            line=line,
        )

    def _overlay(self, song: int) -> Overlay | None:
        evidence = self._findings.get("melody", {}).get(song)
        if evidence is None or self._track is None:
            return None
        kind: Kind[Any, Any] = kinds.MELODY if evidence.entry in self._scores else kinds.SALIENCE
        draw: Any = melody.overlay if kind is kinds.MELODY else salience.overlay
        for feature in self._indexes.load(kind, [evidence.entry]).values():
            hop_s, hummed, matched = draw(self._track, feature, evidence)
            return Overlay(float(hop_s), tuple(hummed.tolist()), tuple(matched.tolist()))
        return None

    def _segments(self, kind: Kind[Any, IndexT]) -> list[Segment[IndexT]]:
        return self._indexes.segments(kind, self._scope)

    def _loader(self, kind: Kind[FeatureT, Any]) -> Load[FeatureT]:
        return functools.partial(self._indexes.load, kind)

    def _features(self, kind: Kind[Any, Any], song: int) -> Iterable[Any]:
        return self._indexes.load(kind, self._indexes.entries_of(kind, song)[:3]).values()
