"""What is being searched for, with the signals that matchers share. Each is computed once, when it is first read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from engine.audio.decoding import Sound
from engine.audio.melody.cepstra import POOL
from engine.audio.melody.salience import HOP_S, SHORT_BLOCK, Salience, salience_of
from engine.audio.spectrum import Spectrum
from engine.audio.voice.hearing import NO_PITCH, Hearing, hear
from engine.audio.voice.pitch import PitchTrack, track_pitch
from engine.formats.lines import Line

T = TypeVar("T")
Span = tuple[float, float]

HEARING_S = 12.0  # From the middle of a clip: enough to tell a lone voice from a band.
SONG_S = 60.0  # With more than this besides, a clip is seldom a hum.
LONG_S = 150.0  # From here, memory is saved even where that costs a little time.
PERHAPS_VOICE, SURELY_VOICE = 0.1, 0.9  # Between the two, a clip is searched both ways.


@dataclass(eq=False)
class Query:
    """A clip, a line of words, or both. It pickles, since a search may go on in another process."""

    sound: Sound = field(default_factory=lambda: Sound(np.zeros(0, np.float32)))
    lines: Sequence[Line] = ()
    typed: bool = False
    """The lines are a person's, and not the speech model's."""
    hearing: Hearing | None = None
    """The query's class, once a matcher has asked for it."""
    spectrum: Spectrum | None = None
    """Left here by the first matcher that computes one, with a hop that divides `audio.spectrum.HOP_S`."""
    jingles: list[Span] = field(default_factory=list)
    """Where a matcher has found sound that several songs share, which is evidence for none of them."""
    kept: bool = False
    """It was a clip, and only its prepared forms are left. A stage that reads its `sound` is passed over."""
    _prepared: dict[object, tuple[Any, bool]] = field(default_factory=dict)

    @property
    def is_long(self) -> bool:
        """Whether the clip's signals take much memory."""
        return self.sound.duration_s > LONG_S

    @cached_property
    def track(self) -> PitchTrack:
        """The pitch of a lone voice."""
        return track_pitch(self.sound.samples)

    @cached_property
    def salience(self) -> Salience:
        """The predominant melody."""
        return salience_of(self.sound, block=SHORT_BLOCK if self.is_long else None)

    def once(self, prepare: Callable[["Query"], T], *, keep: bool = False) -> T:
        """A matcher's own form of the query, made once for all its stages. With `keep`, it stays for rescoring."""
        if prepare not in self._prepared:
            self._prepared[prepare] = prepare(self), keep
        prepared: T = self._prepared[prepare][0]
        return prepared

    def drop_prepared(self) -> None:
        """Let go of what a matcher made for its own stages, once they are over."""
        self._prepared = {name: held for name, held in self._prepared.items() if held[1]}

    def release(self) -> None:
        """Let go of all that rescoring does not need."""
        self.sound, self.spectrum = replace(self.sound, side=None), None
        self.drop_prepared()

    def band_between(self, first_s: float, last_s: float) -> "Query":
        """A stretch of a clip that is known to be a band's."""
        part = Query(self.sound.between(first_s, last_s), hearing=Hearing(0.0))
        if "salience" in vars(self):
            first, last, whole = round(first_s / HOP_S / POOL), round(last_s / HOP_S / POOL), self.salience
            at = slice(POOL * first, POOL * last)
            part.salience = Salience(whole.pitch[at], whole.strength[at], whole.attack[at], whole.vowels[first:last])
        return part

    def has_sound(self) -> bool:
        """Whether it is a clip."""
        return self.kept or bool(len(self.sound.samples))

    def may_be_band(self) -> bool:
        """Whether the clip may be more than a lone voice."""
        return self.has_sound() and self._classified().lone_voice < SURELY_VOICE

    def may_be_hum(self) -> bool:
        """Whether the clip may be a lone voice that sings, hums or whistles."""
        return self.has_sound() and self._classified().lone_voice >= PERHAPS_VOICE and not self._classified().complaint

    def has_words(self) -> bool:
        """Whether any words have been typed or transcribed."""
        return bool(self.lines)

    def _classified(self) -> Hearing:
        self.hearing = self.hearing or self._classify()
        return self.hearing

    def _classify(self) -> Hearing:
        """Listen to the middle of a long clip, and to all of it only if that may be a lone voice.

        A band's rap or unaccompanied line may seem one, so a whole song is first heard in two more places.
        """
        spare_s = self.sound.duration_s - HEARING_S
        if spare_s > 0 and (middle := self._hear_from(spare_s / 2, HEARING_S)).lone_voice < PERHAPS_VOICE:
            return middle
        if spare_s > SONG_S:
            others = [self._hear_from(share * spare_s, HEARING_S / 2) for share in (0.25, 0.75)]
            if all(one.lone_voice < 0.5 and one.complaint != NO_PITCH for one in others):
                return Hearing(0.0)
        return hear(self.sound, self.track)

    def _hear_from(self, start_s: float, length_s: float) -> Hearing:
        stretch = Sound(self.sound.between(start_s, start_s + length_s).samples)
        return hear(stretch, track_pitch(stretch.samples))
