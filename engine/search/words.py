"""A search that its sound leaves unsure goes on by the clip's words, as the speech model transcribes them."""

from engine.audio.whisper import Piece, prior_after
from engine.compute.whisper import Model
from engine.core.evidence import Budget
from engine.matchers.lyrics import language_prior
from engine.registry import FINGERPRINT, WORDS
from engine.results import Ranking
from engine.search.cascade import Search
from engine.search.corpus import Corpus
from engine.search.versions import TOP

WORDED_SHARE = 0.02  # Of the recordings, from which a clip is worth the seconds that its words take.


def has_words(corpus: Corpus) -> bool:
    """Whether any song has words to compare with."""
    return any(segment.live.any() for segment in corpus.segments(WORDS))


def words_could_help(corpus: Corpus, candidates: list[int], *, share: float = WORDED_SHARE) -> bool:
    """Not where only a stray song or two have words, as from their tags, and neither is among the likeliest."""
    common = corpus.size(WORDS) >= share * corpus.size(FINGERPRINT)
    return (common or any(corpus.entries_of(WORDS, song) for song in candidates[:TOP])) and has_words(corpus)


def by_words(search: Search, model: Model, seconds: float) -> Ranking:
    """Give a search the clip's words, a piece at a time. They live only as long as the search."""
    samples, transcriber = search.query.sound.samples, model.transcriber()
    languages = language_prior(search.corpus.segments(WORDS))
    search.allow(Budget(seconds))
    pieces: dict[int, Piece] = {}
    for number in (*range(1, transcriber.piece_count(samples)), 0):  # The opening is the likeliest to have no singing.
        if search.sure or search.budget.spent():
            break
        pieces[number] = transcriber.transcribe(samples, number, prior=prior_after(list(pieces.values()), languages))
        search.words([line for each in sorted(pieces) for line in pieces[each].lines])
    return search.ranking()
