"""Names rearranged covers by aligning their bass, chords and tune with each song's, in any key and tempo."""

from engine.matchers.harmony.features import VERSION, Harmony, Query, harmony_of, query_of
from engine.matchers.harmony.index import Index, build_index
from engine.matchers.harmony.matching import counterpart, likeness, query_from, search
from engine.matchers.harmony.params import Params

__all__ = [
    "VERSION",
    "Harmony",
    "Index",
    "Params",
    "Query",
    "build_index",
    "counterpart",
    "harmony_of",
    "likeness",
    "query_from",
    "query_of",
    "search",
]
