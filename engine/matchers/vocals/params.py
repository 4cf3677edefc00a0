"""The matcher's tunables. Frames are a stored melody's, of 64 ms. Scores and costs are in nats unless they say so."""

from dataclasses import dataclass, field, replace
from typing import Self

from engine.core.effort import Effort
from engine.core.evidence import Budget
from engine.models import load_model


@dataclass(frozen=True)
class Workload:
    """How much of each step a full search does for one passage."""

    scanned: float = 1.4  # Times `neighbours.SCANNED`, since the motifs of ornamented singing are often wrong.
    probes: int = 3000  # Variants of the motifs that are looked up, in each key at each tempo.
    shortlist: int = 500  # Songs,
    shortlist_share: float = 0.06  # or this share of the library if that is fewer,
    shortest_list: int = 150  # but never fewer than this. A library no larger skips the coarse pass.
    aligned: tuple[int, ...] = (110, 70, 30)  # Places at each of `Params.tempos`.
    reranked: int = 40  # Songs. The better half are first aligned at all their places.
    sharing: int = 3  # Up to so many passages share one search's effort, since any of them may find the song.

    def within(self, budget: Budget, songs: int, passages: int) -> Self:
        """Scaled by the effort. Time is no reason to cut, or to report a cut, where the list is at its shortest."""
        most = min(self.shortlist_share * songs, self.shortlist)
        budget = budget if most > self.shortest_list else Budget()
        effort = Effort.of(budget, songs=songs, pieces=min(passages, self.sharing))
        probes, shortlist = effort.count(self.probes * self.sharing), effort.count(most, self.shortest_list)
        return replace(self, scanned=self.scanned * effort.level, probes=min(probes, self.probes), shortlist=shortlist)


@dataclass(frozen=True)
class Emission:
    """The likelihood of a sung pitch that is not quite the recorded one, where that of the recorded one is 1."""

    tolerance: float = 0.5  # Semitones, as a standard deviation.
    octave: float = 0.2  # In the wrong octave.
    unheard: float = 0.1  # Where the song seems to rest, since its voice may be hidden.
    outliers: float = 0.1  # The share of notes that are sung badly,
    outlier_tolerance: float = 1.5  # and their standard deviation.


@dataclass(frozen=True)
class Params:
    """By step. Those of emissions, charts and main notes also shape the index."""

    workload: Workload = field(default_factory=Workload)

    passage_s: float = 14.0  # A longer clip is cut up, since few people hold one tempo and key for longer.
    longest_rest_s: float = 2.0  # A longer pause is someone thinking, not counting.
    breath_s: float = 0.32  # At a rest this long, the song may have a much longer one.
    held_s: float = 0.32  # A note is held once it has stayed this long within a semitone.
    attack_db: float = 3.0  # A rise of this much in 64 ms starts a note.

    floor: float = 0.03  # The likelihood of any pitch at all,
    rest_floor: float = 0.4  # and of a rest where the song has none.
    usual: float = 0.17  # The mean likelihood of a pitch in real songs,
    usual_rest: float = 0.8  # and of a rest.
    context: int = 20  # Frames either side, whose mean likelihood is the local background,
    context_share: float = 0.4  # and its weight against the usual one.
    lull: float = 0.6  # Where more than this share of the context is rests, nobody is singing, and all scores fall.

    note_tolerance: float = 0.6  # Semitones, as a standard deviation, of a main note's frames.
    note_rest: float = 0.15  # The score of a rest in a frame, where a certain note scores 1.
    note_change: float = 0.7  # The cost of a new main note, in frames of a recording,
    sung_change: float = 3.3  # and in frames of a pitch track.
    motif_tempos: tuple[float, ...] = (0.75, 1.0, 1.3, 1.7)  # Tempo ratios at which motifs are looked up.
    pitch_error: float = 0.6  # Semitones, of a sung note within its motif,
    key_error: float = 0.45  # and of the motif's key.
    span_odds: float = 3.4  # The log odds on a span's nearer code, for each doubling from the border between two.
    skipping: float = 0.5  # The prior of a motif that skips a note, against one that does not.
    survival: float = 0.1  # The probability that a recording's notes have a motif as it is sung.
    elsewhere: float = 0.3  # The weight of a hit at another offset: a chorus is transcribed differently each time.
    length_power: float = 0.3  # Votes are divided by this power of the song's number of motifs.
    key_power: float = 2.0  # They are multiplied by this power of the song's likelihood of the hum's pitch classes.

    tempos: tuple[float, ...] = (0.92, 1.25, 1.9)  # Ratios that are scanned. Cutting long notes short gives the last.
    tempo_cost: float = 0.8  # Standard deviations of coarse score, for each unit of ln tempo from the first of them.
    scan_emission: Emission = Emission(0.6, octave=1.0, unheard=0.25)  # Wide, since the scan allows no drift.
    scan_slip: int = 2  # Points for gaining or losing a frame,
    scan_skip: int = 12  # and for skipping part of the song during a breath,
    scan_skip_s: float = 4.0  # of up to this long.
    places: int = 3  # In each song, since one chorus may be clearer than the others,
    apart: int = 56  # and the frames between two.

    usual_tempo: float = 0.95  # The median of the log-normal prior on the tempo ratio,
    tempo_spread: float = 0.22  # and its standard deviation.
    slip: float = 0.07  # The probability, each frame and each way, of gaining or losing a frame,
    rest_slip: float = 0.2  # of the same in a rest,
    drift: float = 0.015  # and of moving the key by half a semitone.
    skip: float = 0.04  # The probability of resuming anywhere in the band after a breath.
    scale: float = 0.6  # Multiplies emission scores, since neighbouring frames are not independent,
    held_scale: float = 0.19  # and least of all in a held note.
    attack_share: float = 0.65  # How often a singer's attack falls on one in the recording.
    missed_attack: float = 0.07  # The loss of likelihood where only the recording has one.
    phrase_start: float = 2.5  # For starting where the song's voice comes in after a rest, as people do.
    repeats: float = 3.0  # People hum what a song repeats, so n equal fits add this times ln n.

    tail: float = 0.1  # The null scores' tail starts where this share of unrelated songs is above it.
    prior_songs: int = 25  # A library of this size counts as much as the prediction of that position.
    related: float = 5.0  # A score this far beyond the library's size is the tune or a copy, and not a null score.
    spread: float = 1.5  # Taken off, because the right song's scores vary far more than null scores.
    unadapted: float = 1.0  # Also taken off, as far as the position is only predicted.
    negative_share: float = 0.4  # Of a negative llr that counts, since the right song's voice may be hidden.
    entropy_share: float = 0.5  # The most llr for each nat in a passage's pitches: one note proves nothing.
    further_passage: float = 0.5  # The share of its llr that a passage adds to the best one's, since tunes repeat.

    path_emission: Emission = Emission(0.7)  # The best path keeps to one key, so this allows for the singer's drift.
    path_slip: float = 2.3  # For gaining or losing a frame,
    path_rest_slip: float = 1.2  # for the same in a rest,
    path_skip: float = 6.0  # for skipping at a breath,
    path_start: float = 0.3  # and for each frame between its start and the alignment's.
    wrong_note: float = 1.8  # Semitones from the recorded one.
    cepstral_context: int = 12  # Rows (1.5 s) whose mean is taken out, so that syllables are compared.
    early_s: float = 40.0  # People hum a song's opening lines more than its later verses.


PARAMS = Params()
MODEL = load_model("vocals.json")  # Written by `make fit`.
