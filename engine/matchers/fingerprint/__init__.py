"""Finds the song whose backing track a clip has, after Takada and Kida (2013, 2014).

A song goes through `bands`, `bits` and `index`. A clip goes through `query`, and then `stages` runs `probes`,
`lookup`, `candidates`, `verification` and `calibration` on it until its `matches` explain it.
"""

from engine.matchers.fingerprint.bits import VERSION, Fingerprint, fingerprint_of
from engine.matchers.fingerprint.index import Index, build_index
from engine.matchers.fingerprint.query import Query, query_of
from engine.matchers.fingerprint.sharing import are_copies, may_be_copies, share_only_a_jingle
from engine.matchers.fingerprint.stages import search, search_altered, search_resampled, search_under_talk

__all__ = [
    "VERSION",
    "Fingerprint",
    "Index",
    "Query",
    "are_copies",
    "build_index",
    "fingerprint_of",
    "may_be_copies",
    "query_of",
    "search",
    "search_altered",
    "search_resampled",
    "search_under_talk",
    "share_only_a_jingle",
]
