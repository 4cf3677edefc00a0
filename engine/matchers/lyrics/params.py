"""The tunables of the search, and its fitted calibration. A letter is one of a text's sounds: see `readings`."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models import load_model


@dataclass(frozen=True)
class Params:
    """In the order of the search's steps. A triple is for Japanese, Mandarin and any other script."""

    commonest_word_nats: tuple[float, ...] = (1.4, 2.2, 1.9)
    common_word_nats: tuple[float, ...] = (2.8, 3.0, 3.2)
    letter_nats: tuple[float, ...] = (0.9, 1.1, 1.15)  # In any other word. Japanese has few syllables to choose from.
    most_word_nats: float = 8.0  # A word's start gives away its end.
    least_letter_nats: float = 0.6  # For scripts such as Thai, in which a whole phrase looks like a word.
    least_typed_nats: float = 0.1  # A letter. Even a stock phrase should list the songs that have it first.
    stock_share: float = 0.2  # What is left of a word's information inside a stock phrase,
    talk_share: tuple[float, ...] = (0.4, 0.6, 0.4)  # and in the middle of `talk_words` common words.
    talk_words: int = 5
    repeat_letters: int = 7  # An n-gram this long that the query has had before carries no information.

    most_postings: int = 400_000  # Read for one query, rarest n-grams first. This bounds the time in a large library.
    idf_songs: int = 100  # Added to the library's size, so that an n-gram that all of a few songs have still counts.
    shortlist: tuple[int, int] = (20, 200)  # Songs. A longer query picks its shortlist better, so it aligns fewer.
    aligned_letters: int = 20_000  # Of the query, summed over the shortlist.
    most_results: int = 50

    passage_nats: float = 9.0  # To choose a place in the song, of about a thousand, and one in the query.
    substitution_nats: float = 1.2
    near_substitution_nats: float = 0.2  # Between letters that sound alike.
    gap_nats: float = 1.2  # A heard letter too many or too few.
    garble_open_nats: float = 2.8  # To lose the words and find them again.
    garble_extend_nats: float = 0.05  # Each garbled letter.
    garble_gap_nats: float = 0.3  # Each garbled letter too many or too few.


@dataclass(frozen=True)
class Calibration:
    """From an alignment's score to a log-likelihood ratio (LLR)."""

    usual_query_nats: float  # A longer query or song has a higher null score.
    usual_song_letters: float
    null_floor: float  # A null score above this shows that these words, or this language, align easily.
    halving_null: float  # Impostors' scores spread wider too: this far above the floor, what is left counts half.
    offset: float
    knee: float  # Past this LLR the impostors really share a phrase, and those thin out more slowly.
    slope_past_knee: float

    def normalised(self, score: float, null_score: float, query_nats: float, song_letters: float) -> float:
        """A transcript's score, less what the lengths and the null score explain."""
        excess = max(0.0, null_score - self.null_floor) if score > self.null_floor else 0.0
        trials = max(1.0, query_nats / self.usual_query_nats) * max(0.5, song_letters / self.usual_song_letters)
        score = score - math.log(trials) - excess
        return min(score, score / (1 + excess / self.halving_null))

    def llr(self, score: float) -> float:
        """Never negative: failing to hear the words proves nothing."""
        llr = float(np.logaddexp(0, score + self.offset))
        return min(llr, self.knee + self.slope_past_knee * (llr - self.knee))


PARAMS = Params()
CALIBRATION = Calibration(**load_model("lyrics.json")["calibration"])
