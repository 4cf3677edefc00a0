"""Clip -> Ranking: asks the matchers, cheapest first, until one is sure."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from engine.audio.decoding import SHORTEST_S, Sound
from engine.audio.spectrum import HOP_S
from engine.audio.voice.hearing import NO_PITCH, Hearing, hear
from engine.audio.voice.pitch import PitchTrack, track_pitch
from engine.core.evidence import Budget, Evidence, IndexT, Segment
from engine.errors import NoTuneError
from engine.formats.lines import Line
from engine.matchers import fingerprint, harmony, lyrics, scores, vocals
from engine.results import Hummed, Match, Method, Overlay, Ranking, Song
from engine.search.hums import search_hum
from engine.search.jingles import HEARD, without_jingles
from engine.search.tally import Findings
from engine.search.timeline import Span, Spot, divide, gaps, is_mix, with_timeline
from engine.search.verdict import SURE, Candidate, Judgement
from engine.search.versions import TOP
from engine.storage import kinds
from engine.storage.features import Kind
from engine.storage.indexes import Indexes

HEARING_S = 12.0  # From the middle of a clip: enough to tell a lone voice from a band.
SONG_S = 60.0  # With more than this besides, a clip is seldom a hum.
PERHAPS_VOICE, SURELY_VOICE = 0.1, 0.9  # Between the two, a clip is searched both ways.
WORDED_SHARE = 0.02  # Of the recordings, from which a clip is worth the seconds that its words take.
ONLY_A_JINGLE = "This is an opening or a jingle that several songs share. Send a part of the song itself."

Attempts = Iterator[tuple[Method, list[Evidence]]]


class Search:
    """One query. Every method blocks, and between two of them the search may move to another process."""

    def __init__(self, indexes: Indexes, scope: int, budget: Budget, earlier: Hummed | None = None) -> None:
        self.budget, self._earlier = budget, earlier
        self.findings = Findings(indexes, scope)
        self._indexes, self._scope = indexes, scope
        self._was_cut_short = False
        self._start_s = self._clip_s = 0.0
        self._spots: list[Spot] = []
        self._advice: str | None = None
        self._track: PitchTrack | None = None
        self._hummed: Hummed | None = None
        self._hearing: Hearing | None = None
        self._lines: Sequence[Line] = ()
        self._tune_searches: list[tuple[Method, Kind[Any, Any], Callable[..., list[Evidence]], object]] = []

    @property
    def sure(self) -> bool:
        """Whether the best song is a match."""
        return bool(self._spots) or self.findings.judgement.verdict == "match"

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
        self._start_s, self._clip_s = sound.start_s, self._clip_s or sound.duration_s
        taken = self._settle(self.findings, self._attempts(sound), 0.0)
        if taken and not self._spots:
            rest = gaps(taken, 0.0, sound.duration_s, least_s=SHORTEST_S)
            if rest:
                self.identify(sound.between(*max(rest, key=lambda span: span[1] - span[0])))
            else:
                self._advice = ONLY_A_JINGLE
            return
        stretches = gaps(taken, 0.0, sound.duration_s) if taken and "melody" not in self.findings.by_method else []
        while stretches and not self.budget.spent():
            first, last = stretch = stretches.pop(0)
            attempts = self._attempts_on_band(sound.between(first, last))
            taken = self._settle(Findings(self._indexes, self._scope), attempts, first)
            stretches += [gap for gap in gaps(taken, first, last) if gap != stretch]

    def hum(self, sound: Sound) -> None:
        """Search by melody alone."""
        self._start_s, self._clip_s = sound.start_s, sound.duration_s
        self._track = track_pitch(sound.samples)
        self._hearing = hear(sound, self._track)
        if self._hearing.complaint:
            raise NoTuneError(self._hearing.complaint)
        self.findings.add("melody", self._by_melody(sound, self._track))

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

    def words_could_help(self) -> bool:
        """Not where only a stray song or two have words, as from their tags, and neither is among the likeliest."""
        worded, recorded = (self._indexes.size(kind, self._scope) for kind in (kinds.WORDS, kinds.FINGERPRINT))
        likeliest = self.findings.judgement.candidates[:TOP]
        return worded >= WORDED_SHARE * recorded or any(
            self._indexes.entries_of(kinds.WORDS, one.song) for one in likeliest
        )

    def spots(self) -> list[Spot]:
        """The songs that are sure so far, each with a span."""
        return self._spots or self._sure_of(self.findings)

    def ranking(self) -> Ranking:
        """The answer so far. A song that has just been removed is left out."""
        judgement = self.findings.judgement
        songs = self._indexes.songs([one.song for one in judgement.candidates], self._scope)
        candidates = tuple(one for one in judgement.candidates if one.song in songs)
        verdict = Judgement(candidates).verdict
        ranking = Ranking(
            verdict,
            tuple(self._match(one, songs[one.song]) for one in candidates),
            lone_voice=self._lone_voice,
            overlay=self._overlay(candidates[0].song) if candidates else None,
            timed_out=self._was_cut_short or self.budget.ran_out,
            advice=self._advice or self.complaint,
            clip_s=self._clip_s,
            hummed=self._hummed if self._lone_voice else None,
        )
        return with_timeline([ranking], self.spots())

    def _settle(self, findings: Findings, attempts: Attempts, first_s: float) -> list[Span]:
        """Ask until some of a stretch is explained, by songs or by a jingle, and say which spans are."""
        for method, found in attempts:
            evidence, jingles = [one.later(first_s) for one in found], list[Span]()
            if method == "fingerprint":
                load = functools.partial(self._indexes.load, kinds.FINGERPRINT)
                evidence, jingles = without_jingles(evidence, load, self._is_mix)
            findings.add(method, evidence)
            spots = [spot for each in self._by_span(findings, evidence) for spot in self._sure_of(each)]
            if spots or jingles:
                self._spots += spots
                spans = ((spot.match.clip_start_s, spot.match.clip_end_s) for spot in spots)
                return [*jingles, *((start_s - self._start_s, end_s - self._start_s) for start_s, end_s in spans)]
        return []

    def _by_span(self, findings: Findings, evidence: Sequence[Evidence]) -> list[Findings]:
        """Findings of its own for each span that a fingerprint followed, so that no song can crowd out another."""
        parts = [part for one in evidence for part in one.parts if part.llr >= HEARD]
        if len(parts) < 2 or findings.judgement.verdict != "match":
            return [findings]
        songs, each = self._songs_of([part.entry for part in parts]), []
        for group in divide([part for part in parts if part.entry in songs], songs.__getitem__):
            each.append(Findings(self._indexes, self._scope))
            each[-1].add("fingerprint", group)
        return each

    def _sure_of(self, findings: Findings) -> list[Spot]:
        judgement = findings.judgement
        sure = [one for one in judgement.candidates if one.confidence >= SURE]
        songs = self._indexes.songs([one.song for one in sure], self._scope) if sure else {}
        spots = []
        for one in judgement.medley or sure[:1]:
            span = one.evidence
            alike = {other.song for other in sure if 2 * other.evidence.shared_s(span) >= span.clip_s} | {one.song}
            if song := songs.get(one.song):
                spots.append(Spot(self._match(one, song), one.llr, frozenset(alike), span.song_time(span.clip_end_s)))
        return spots

    def _songs_of(self, entries: Sequence[int]) -> dict[int, Song]:
        ids = self._indexes.songs_of(entries)
        songs = self._indexes.songs(list(ids.values()), self._scope)
        return {entry: songs[song] for entry, song in ids.items() if song in songs}

    def _is_mix(self, entry: int) -> bool:
        return any(map(is_mix, self._songs_of([entry]).values()))

    def _attempts(self, sound: Sound) -> Attempts:
        """Each matcher that suits a clip, cheapest first. One runs only when the caller asks for the next."""
        plain = fingerprint.query_of(sound)
        yield from self._by_fingerprint(sound, plain)
        hearing = self._hear(sound)
        lead = None
        if hearing.lone_voice < SURELY_VOICE and self._segments(kinds.HARMONY):
            yield from self._by_far_speeds(sound)
            query = _as_cover(sound, plain)
            lead = query.lead
            self._tune_searches.append(("harmony", kinds.HARMONY, harmony.search, query))
            also = self.findings.unscored("harmony", kinds.HARMONY)
            yield "harmony", self._ask(harmony.search, query, kinds.HARMONY, also=also)
        if self._track and hearing.lone_voice >= PERHAPS_VOICE and not hearing.complaint:
            yield "melody", self._by_melody(sound, self._track, lead)

    def _attempts_on_band(self, sound: Sound) -> Attempts:
        plain = fingerprint.query_of(sound)
        yield from self._by_fingerprint(sound, plain)
        yield from self._by_far_speeds(sound)
        yield "harmony", self._ask(harmony.search, _as_cover(sound, plain), kinds.HARMONY)

    def _by_fingerprint(self, sound: Sound, plain: fingerprint.Query) -> Attempts:
        if recordings := self._segments(kinds.FINGERPRINT):
            queries = [fingerprint.query_of(other), plain] if (other := sound.other_channel()) else [plain]
            for search in (fingerprint.search, fingerprint.search_altered):
                for query in queries:
                    yield "fingerprint", search(query, recordings, budget=self.budget)
            yield "fingerprint", fingerprint.search_under_talk(sound, recordings, budget=self.budget, plain=plain)

    def _by_far_speeds(self, sound: Sound) -> Attempts:
        if found := fingerprint.search_resampled(sound, self._segments(kinds.FINGERPRINT), budget=self.budget):
            yield "fingerprint", found

    def _by_melody(self, sound: Sound, track: PitchTrack, lead: vocals.Salience | None = None) -> list[Evidence]:
        """`lead` is from the search for a cover, if there was one."""
        voice = lead or (vocals.salience_of(sound) if self._segments(kinds.SALIENCE) else None)
        self._tune_searches.append(("melody", kinds.SALIENCE, functools.partial(vocals.search, voice=voice), track))
        found, self._hummed = search_hum(track, voice, self._indexes, self._scope, self.budget, self._earlier)
        return found

    def _hear(self, sound: Sound) -> Hearing:
        """Listen to the middle of a long clip, and to all of it only if that may be a lone voice.

        A band's rap or unaccompanied line may seem one, so a whole song is first heard in two more places.
        """
        spare_s = sound.duration_s - HEARING_S
        if spare_s > 0:
            self._hearing = _hear_from(sound, spare_s / 2, HEARING_S)
            if self._hearing.lone_voice < PERHAPS_VOICE:
                return self._hearing
        if spare_s > SONG_S:
            others = [_hear_from(sound, share * spare_s, HEARING_S / 2) for share in (0.25, 0.75)]
            if all(one.lone_voice < 0.5 and one.complaint != NO_PITCH for one in others):
                self._hearing = Hearing(0.0)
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
            key_shift=_key_shift(evidence),
            tempo_ratio=float(evidence.tempo_ratio),
            clip_start_s=self._start_s + float(evidence.clip_start_s),
            clip_end_s=self._start_s + float(evidence.clip_end_s),
            line=next((lyrics.line_at(words, self._lines).text for words in sung.values()), None),
            line_transcribed=bool(sung) and self._indexes.transcribed(song.id),
            same_recording=evidence.same_recording,
        )

    def _overlay(self, song: int) -> Overlay | None:
        evidence = self.findings.by_method.get("melody", {}).get(song)
        if evidence is None or self._track is None:
            return None
        drawers: list[tuple[Kind[Any, Any], Any]] = [
            (kinds.MELODY, scores.overlay),
            (kinds.HUMS, scores.overlay),
            (kinds.SALIENCE, vocals.overlay),
        ]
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
        if kind == kinds.HARMONY:
            options["leads"] = functools.partial(self._indexes.load_beside, kinds.SALIENCE)
        return search(query, self._segments(kind), load=load, budget=self.budget, **options)


def _hear_from(sound: Sound, start_s: float, length_s: float) -> Hearing:
    stretch = Sound(sound.between(start_s, start_s + length_s).samples)
    return hear(stretch, track_pitch(stretch.samples))


def _as_cover(sound: Sound, plain: fingerprint.Query) -> harmony.Query:
    assert plain.spectrum
    return harmony.query_of(plain.spectrum.every(round(HOP_S / plain.spectrum.hop_s)), vocals.salience_of(sound))


def _key_shift(evidence: Evidence) -> int:
    """Chords do not tell 7 semitones up from 5 down, but a resampled clip's speed does."""
    resampled = 12 * math.log2(evidence.tempo_ratio)
    octaves = (int(evidence.key_shift) + octave for octave in (-12, 12))
    return next((shift for shift in octaves if abs(shift - resampled) < 0.75), int(evidence.key_shift))
