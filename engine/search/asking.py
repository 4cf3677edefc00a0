"""Clip -> Ranking: asks the matchers, cheapest first, until one is sure."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from engine.audio.decoding import RATE, Sound
from engine.audio.spectrum import spectrum_of
from engine.audio.voice.hearing import Hearing, hear
from engine.audio.voice.pitch import PitchTrack, track_pitch
from engine.errors import NoTuneError
from engine.formats.lines import Line
from engine.matchers import fingerprint, harmony, lyrics, scores, vocals
from engine.matchers.evidence import Budget, Evidence, IndexT, Segment
from engine.results import Match, Method, Overlay, Ranking, Song
from engine.search.tally import Findings
from engine.search.verdict import Candidate, Judgement
from engine.storage import kinds
from engine.storage.features import Kind
from engine.storage.indexes import Indexes

TOP = 10
HEARING_S = 12.0  # From the middle of a clip: enough to tell a lone voice from a band.
PERHAPS_VOICE, SURELY_VOICE = 0.1, 0.9  # Between the two, a clip is searched both ways.


class Search:
    """One query. Every method blocks, and between two of them the search may move to another process."""

    def __init__(self, indexes: Indexes, scope: int, budget: Budget) -> None:
        self.budget = budget
        self.findings = Findings(indexes, scope)
        self._indexes, self._scope = indexes, scope
        self._was_cut_short = False
        self._start_s = 0.0
        self._track: PitchTrack | None = None
        self._hearing: Hearing | None = None
        self._lines: Sequence[Line] = ()
        self._tune_searches: list[tuple[Method, Kind[Any, Any], Callable[..., list[Evidence]], object]] = []

    @property
    def sure(self) -> bool:
        """Whether the best song is a match."""
        return self.findings.judgement.verdict == "match"

    @property
    def complaint(self) -> str | None:
        """Why a lone voice is not singing: it talks, or holds one note. Talk that quotes a song must not match it."""
        return self._hearing.complaint if self._hearing and self._lone_voice else None

    @property
    def _lone_voice(self) -> bool:
        return self._hearing is not None and self._hearing.lone_voice >= 0.5

    def allow(self, budget: Budget) -> None:
        """Go on under a further budget. If the first ran out, the answer still says so."""
        self._was_cut_short, self.budget = self.budget.ran_out, budget

    def identify(self, sound: Sound) -> None:
        """Search by whichever methods suit the clip. What a sure song leaves of it is searched again, for a medley."""
        self._start_s = sound.start_s
        whole = (0.0, sound.duration_s)
        stretches = [whole]
        while stretches:
            first, last = stretch = stretches.pop(0)
            part = Sound(sound.samples[round(first * RATE) : round(last * RATE)])
            for method, found in self._attempts(part) if stretch == whole else self._attempts_on_band(part):
                self.findings.add(method, [_later(evidence, first) for evidence in found])
                if self.findings.sure_within(first, last):
                    gaps = self.findings.gaps(first, last) if method != "melody" else []
                    stretches += [gap for gap in gaps if gap != stretch]
                    break
            if stretches and self.budget.spent():
                return

    def hum(self, sound: Sound) -> None:
        """Search by melody alone."""
        self._start_s = sound.start_s
        self._track = track_pitch(sound.samples)
        self._hearing = hear(sound, self._track)
        if self._hearing.complaint:
            raise NoTuneError(self._hearing.complaint)
        self.findings.add("melody", self._by_melody(self._track))

    def words(self, lines: Sequence[Line], *, typed: bool = False) -> None:
        """Search by all the words heard so far, in place of the earlier ones."""
        self._lines = lines
        self.findings.by_method.pop("lyrics", None)
        self.findings.add("lyrics", self._ask(lyrics.search, lines, kinds.WORDS, typed=typed))
        for method, kind, search, query in () if self.sure else self._tune_searches:
            if also := self.findings.unscored(method, kind):
                self.findings.add(method, self._ask(search, query, kind, also=also))

    def languages(self) -> dict[str, float] | None:
        """The share of each language among the songs that have words. None if there are no words to compare with."""
        segments = self._segments(kinds.WORDS)
        return lyrics.language_prior(segments) if any(segment.live.any() for segment in segments) else None

    def ranking(self) -> Ranking:
        """The answer so far. A song that has just been removed is left out."""
        judgement = self.findings.judgement
        songs = self._indexes.songs([one.song for one in judgement.candidates], self._scope)
        candidates = tuple(one for one in judgement.candidates if one.song in songs)
        verdict = Judgement(candidates).verdict
        return Ranking(
            verdict,
            tuple(self._match(one, songs[one.song]) for one in candidates[:TOP]),
            tuple(self._match(one, songs[one.song]) for one in judgement.medley if one.song in songs),
            lone_voice=self._lone_voice,
            overlay=self._overlay(candidates[0].song) if candidates else None,
            timed_out=self._was_cut_short or self.budget.ran_out,
            advice=None if verdict == "match" else self.complaint,
        )

    def _attempts(self, sound: Sound) -> Iterator[tuple[Method, list[Evidence]]]:
        """Each matcher that suits a clip, cheapest first. One runs only when the caller asks for the next."""
        yield from self._by_fingerprint(sound)
        hearing = self._hear(sound)
        if hearing.lone_voice < SURELY_VOICE and self._segments(kinds.HARMONY):
            query = harmony.query_of(spectrum_of(sound.samples))
            self._tune_searches.append(("harmony", kinds.HARMONY, harmony.search, query))
            also = self.findings.unscored("harmony", kinds.HARMONY)
            yield "harmony", self._ask(harmony.search, query, kinds.HARMONY, also=also)
        if self._track and hearing.lone_voice >= PERHAPS_VOICE and not hearing.complaint:
            yield "melody", self._by_melody(self._track)

    def _attempts_on_band(self, sound: Sound) -> Iterator[tuple[Method, list[Evidence]]]:
        yield from self._by_fingerprint(sound)
        yield "harmony", self._ask(harmony.search, harmony.query_of(spectrum_of(sound.samples)), kinds.HARMONY)

    def _by_fingerprint(self, sound: Sound) -> Iterator[tuple[Method, list[Evidence]]]:
        if recordings := self._segments(kinds.FINGERPRINT):
            query = fingerprint.query_of(sound)
            for search in (fingerprint.search, fingerprint.search_altered):
                yield "fingerprint", search(query, recordings, budget=self.budget)

    def _by_melody(self, track: PitchTrack) -> list[Evidence]:
        self._tune_searches.append(("melody", kinds.SALIENCE, vocals.search, track))
        in_scores = scores.search(track, self._segments(kinds.MELODY), budget=self.budget)
        return in_scores + self._ask(vocals.search, track, kinds.SALIENCE)

    def _hear(self, sound: Sound) -> Hearing:
        """Listen to the middle of a long clip, and to all of it only if that may be a lone voice."""
        spare = len(sound.samples) - int(HEARING_S * RATE)
        if spare > 0:
            middle = Sound(sound.samples[spare // 2 : len(sound.samples) - spare // 2])
            self._hearing = hear(middle, track_pitch(middle.samples))
            if self._hearing.lone_voice < PERHAPS_VOICE:
                return self._hearing
        self._track = track_pitch(sound.samples)
        self._hearing = hear(sound, self._track)
        return self._hearing

    def _match(self, candidate: Candidate, song: Song) -> Match:
        evidence = candidate.evidence
        sung = self._indexes.load(kinds.WORDS, [evidence.entry]) if candidate.method == "lyrics" else {}
        return Match(
            song,
            candidate.confidence,
            candidate.method,
            offset_s=max(0.0, float(evidence.offset_s)),
            key_shift=int(evidence.key_shift),
            tempo_ratio=float(evidence.tempo_ratio),
            clip_start_s=self._start_s + float(evidence.clip_start_s),
            clip_end_s=self._start_s + float(evidence.clip_end_s),
            line=next((lyrics.line_at(words, self._lines).text for words in sung.values()), None),
        )

    def _overlay(self, song: int) -> Overlay | None:
        evidence = self.findings.by_method.get("melody", {}).get(song)
        if evidence is None or self._track is None:
            return None
        drawers: list[tuple[Kind[Any, Any], Any]] = [(kinds.MELODY, scores.overlay), (kinds.SALIENCE, vocals.overlay)]
        for kind, draw in drawers:
            for feature in self._indexes.load(kind, [evidence.entry]).values():
                hop_s, hummed, matched = draw(self._track, feature, evidence)
                return Overlay(float(hop_s), tuple(hummed.tolist()), tuple(matched.tolist()))
        return None

    def _segments(self, kind: Kind[Any, IndexT]) -> list[Segment[IndexT]]:
        with self.budget.paused():  # After an upgrade, this may build an index.
            return self._indexes.segments(kind, self._scope)

    def _ask(
        self, search: Callable[..., list[Evidence]], query: object, kind: Kind[Any, Any], **options: object
    ) -> list[Evidence]:
        """Run a matcher's search on its part of the library."""
        load = functools.partial(self._indexes.load, kind)
        return search(query, self._segments(kind), load=load, budget=self.budget, **options)


def _later(evidence: Evidence, seconds: float) -> Evidence:
    """Evidence about a stretch that starts so far into the clip."""
    return replace(evidence, clip_start_s=evidence.clip_start_s + seconds, clip_end_s=evidence.clip_end_s + seconds)
