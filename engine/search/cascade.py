"""Query -> Ranking: runs the registry's stages, cheapest first, until one is sure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.audio.decoding import SHORTEST_S, Sound
from engine.audio.voice.hearing import hear
from engine.compute.processes import release_memory
from engine.core.contract import Matcher, Stage
from engine.core.evidence import PRESENT_LLR, Budget, Evidence
from engine.core.query import Query, Span
from engine.errors import NoTuneError
from engine.formats.lines import Line
from engine.results import Hummed, Match, Method, Overlay, Ranking, Song
from engine.search import hums
from engine.search.corpus import Corpus
from engine.search.fusion import Fusion
from engine.search.timeline import Detection, divide, gaps, with_timeline
from engine.search.verdict import SURE, Candidate, Judgement

HUM: Method = "melody"
ONLY_A_JINGLE = "This is an opening or a jingle that several songs share. Send a part of the song itself."

Step = list[tuple[Matcher, Stage]]
"""Stages of one method that are run before the evidence is judged."""


class Search:
    """One query. Every method blocks, and between two of them the search may move to another process."""

    def __init__(self, corpus: Corpus, budget: Budget, earlier: Hummed | None = None) -> None:
        self.budget, self.corpus, self._earlier = budget, replace(corpus, budget=budget), earlier
        self.query, self.fusion = Query(), Fusion(corpus)
        self._was_cut_short = False
        self._clip_s = 0.0
        self._detections: list[Detection] = []
        self._advice: str | None = None
        self._hummed: Hummed | None = None
        self._rescoring: Step = []
        self._by_words: list[Evidence] = []

    @property
    def sure(self) -> bool:
        """Whether the best song is a match."""
        return bool(self._detections) or self.fusion.judgement.verdict == "match"

    @property
    def complaint(self) -> str | None:
        """Why a lone voice is not singing: it talks, or holds one note. Talk that quotes a song must not match it."""
        return self.query.hearing.complaint if self.query.hearing and self._lone_voice else None

    @property
    def _lone_voice(self) -> bool:
        return self.query.hearing is not None and self.query.hearing.lone_voice >= 0.5

    def allow(self, budget: Budget) -> None:
        """Go on under a further budget. If the first ran out, the answer still says so."""
        self._was_cut_short, self.budget, self.corpus = self.budget.ran_out, budget, replace(self.corpus, budget=budget)

    def identify(self, sound: Sound) -> None:
        """Search by whichever stages suit the clip. What a sure song leaves of it is searched again, for a medley."""
        self.query, self._clip_s = Query(sound), self._clip_s or sound.duration_s
        taken = self._cascade(self.query, self.fusion, 0.0)
        if taken and not self._detections:
            if rest := gaps(taken, 0.0, sound.duration_s, least_s=SHORTEST_S):
                self.identify(sound.between(*max(rest, key=lambda span: span[1] - span[0])))
            else:
                self._advice = ONLY_A_JINGLE
            return
        self.query.spectrum = None
        self.query.drop_prepared()
        stretches = gaps(taken, 0.0, sound.duration_s) if taken and HUM not in self.fusion.by_method else []
        while stretches and not self.budget.spent():
            first, last = stretch = stretches.pop(0)
            taken = self._cascade(self.query.band_between(first, last), Fusion(self.corpus), first)
            stretches += [gap for gap in gaps(taken, first, last) if gap != stretch]
        self.query.release()

    def resume(self, query: Query) -> None:
        """Search with a query that was prepared earlier, for its one best song."""
        self.query = query
        self._cascade(query, self.fusion, 0.0)

    def hum(self, sound: Sound) -> None:
        """Search by melody alone, whatever else is in the clip."""
        self.query, self._clip_s = Query(sound), sound.duration_s
        self.query.hearing = hear(sound, self.query.track)
        if self.query.hearing.complaint:
            raise NoTuneError(self.query.hearing.complaint)
        self._run([pair for step in self._steps() for pair in step if pair[0].method == HUM], self.query, self.fusion)

    def words(self, lines: Sequence[Line], *, typed: bool = False) -> None:
        """Search by all the words heard so far, in place of the earlier ones, and rescore the songs that they bring."""
        self.query.lines, self.query.typed = lines, typed
        for matcher in (matcher for matcher in self.corpus.matchers if matcher.reads[0].source == "text"):
            self.fusion.drop(matcher.method, self._by_words)
            self._by_words = self._run([(matcher, stage) for stage in matcher.stages], self.query, self.fusion)
        self.fusion.judge()
        for matcher, stage in () if self.sure else self._rescoring:
            if also := self._entries(matcher, self.fusion.unscored(matcher.method)):
                self.fusion.add(matcher.method, stage.run(self.query, self.corpus, self.budget, also))
                self.fusion.judge()

    def detections(self) -> list[Detection]:
        """The songs that are sure so far, each with a span."""
        return self._detections or self._sure_of(self.fusion.judgement)

    def ranking(self) -> Ranking:
        """The answer so far. A song that has just been removed is left out."""
        songs = self.corpus.songs([one.song for one in self.fusion.judgement.candidates])
        candidates = tuple(one for one in self.fusion.judgement.candidates if one.song in songs)
        hummed = self.fusion.by_method.get(HUM, {}).get(candidates[0].song) if candidates else None
        overlay = hummed and self._explain(HUM, hummed)
        ranking = Ranking(
            Judgement(candidates).verdict,
            tuple(self._match(one, songs[one.song]) for one in candidates),
            lone_voice=self._lone_voice,
            overlay=overlay if isinstance(overlay, Overlay) else None,
            timed_out=self._was_cut_short or self.budget.ran_out,
            advice=self._advice or self.complaint,
            clip_s=self._clip_s,
            hummed=self._hummed if self._lone_voice else None,
        )
        return with_timeline([ranking], self.detections())

    def _steps(self) -> Iterator[Step]:
        step: Step = []
        for matcher in self.corpus.matchers:
            for stage in matcher.stages:
                if step and (step[-1][0] is matcher or step[-1][0].method != matcher.method):
                    yield step
                    step = []
                step.append((matcher, stage))
        yield step

    def _cascade(self, query: Query, fusion: Fusion, first_s: float) -> list[Span]:
        """Search until some of a stretch is explained, by songs or by a jingle, and say which spans are."""
        for step in self._steps():
            if not (step := [(matcher, stage) for matcher, stage in step if stage.applies(query)]):
                continue
            if query.is_long:  # What one stage has freed is seldom in pieces that the next can use.
                release_memory()
            found = self._run(step, query, fusion, first_s)
            if step[-1][1] is step[-1][0].stages[-1]:
                query.drop_prepared()
            self._detections += (sure := self._by_span(step[0][0].method, fusion.judgement, found))
            if sure or query.jingles:
                start_s = self.query.sound.start_s
                spans = [(one.match.clip_start_s - start_s, one.match.clip_end_s - start_s) for one in sure]
                return [*((first_s + first, first_s + last) for first, last in query.jingles), *spans]
        return []

    def _run(self, step: Step, query: Query, fusion: Fusion, first_s: float = 0.0) -> list[Evidence]:
        method, found = step[0][0].method, list[Evidence]()
        also = hums.followed(self._earlier) if method == HUM else fusion.unscored(method)
        for matcher, stage in step:
            found += (
                one.later(first_s) for one in stage.run(query, self.corpus, self.budget, self._entries(matcher, also))
            )
            if stage.rescores and query is self.query:
                self._rescoring.append((matcher, stage))
        best = fusion.add(method, found)
        if method == HUM:
            self._hummed = hums.add_earlier(best, query.track, self._earlier)
        if found:
            fusion.judge()
        return found

    def _entries(self, matcher: Matcher, songs: Sequence[int]) -> list[int]:
        return [entry for song in songs for entry in self.corpus.entries_of(matcher.reads[0], song)]

    def _by_span(self, method: Method, judgement: Judgement, found: Sequence[Evidence]) -> list[Detection]:
        """Each span that a matcher followed is judged by itself, so that no song can crowd out another."""
        parts = [part for one in found for part in one.parts if part.llr >= PRESENT_LLR]
        if len(parts) < 2 or judgement.verdict != "match":
            return self._sure_of(judgement)
        songs, sure = self.corpus.songs_of([part.entry for part in parts]), []
        for group in divide([part for part in parts if part.entry in songs], songs.__getitem__):
            (fusion := Fusion(self.corpus)).add(method, group)
            sure += self._sure_of(fusion.judge())
        return sure

    def _sure_of(self, judgement: Judgement) -> list[Detection]:
        sure = [one for one in judgement.candidates if one.confidence >= SURE]
        songs, detections = self.corpus.songs([one.song for one in sure]), []
        for one in judgement.medley or sure[:1]:
            span = one.evidence
            alike = {other.song for other in sure if 2 * other.evidence.shared_s(span) >= span.clip_s} | {one.song}
            if song := songs.get(one.song):
                last_s = span.song_time(span.clip_end_s)
                detections.append(Detection(self._match(one, song), one.llr, frozenset(alike), last_s))
        return detections

    def _match(self, candidate: Candidate, song: Song) -> Match:
        evidence, start_s = candidate.evidence, self.query.sound.start_s
        line = self._explain(candidate.method, evidence) if self.query.lines and candidate.method != HUM else None
        return Match(
            song,
            candidate.confidence,
            candidate.method,
            offset_s=max(0.0, float(evidence.offset_s)),
            key_shift=_key_shift(evidence),
            tempo_ratio=float(evidence.tempo_ratio),
            clip_start_s=start_s + float(evidence.clip_start_s),
            clip_end_s=start_s + float(evidence.clip_end_s),
            line=line if isinstance(line, str) else None,
            line_transcribed=isinstance(line, str) and self.corpus.indexes.transcribed(song.id),
            same_recording=evidence.same_recording,
        )

    def _explain(self, method: Method, evidence: Evidence) -> Overlay | str | None:
        for matcher in self.corpus.matchers:
            if matcher.method == method and matcher.explain:
                for feature in self.corpus.loader(matcher.reads[0])([evidence.entry]).values():
                    return matcher.explain(self.query, feature, evidence)
        return None


def _key_shift(evidence: Evidence) -> int:
    """Chords do not tell 7 semitones up from 5 down, but a resampled clip's speed does."""
    resampled = 12 * math.log2(evidence.tempo_ratio)
    octaves = (int(evidence.key_shift) + octave for octave in (-12, 12))
    return next((shift for shift in octaves if abs(shift - resampled) < 0.75), int(evidence.key_shift))
