"""The cover matcher's tunables. Fitted numbers are in `engine/models/harmony_*.json`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Params:
    """`search` takes other values of the first group. The rest are read from `PARAMS`, as the models depend on them."""

    shortlist: int = 1000  # Songs that get the coarse pass, at full `Effort`.
    least_shortlist: int = 50  # A library no larger is aligned whole, in every key.
    finalists: int = 60  # Songs that get the fine pass, at full effort. At least a third of them always do.
    answers: int = 30
    scans: int = 120_000  # Pieces of a clip times songs. Further pieces meet only a twentieth as many songs.
    short_clip_s: float = 45.0  # The chords of a longer clip are enough to tell its key, and to shorten the shortlist.

    # Alignment, in cosines. A bias is taken off each frame: about halfway from unrelated frames to a distant cover's.
    chain_bias: float = 0.14
    chain_uneven: float = 0.28  # The penalty for a step that is not 1:1.
    chain_jump: float = 5.0  # For each further run: more than half a minute of an unrelated song mostly scores.
    sketch_bias: float = 0.11  # Signs keep only part of a cosine.
    sketch_uneven: float = 0.2
    steady_bias: float = 0.075
    steady_slip: float = 0.6  # For gaining or losing a frame.

    # Ranking, in the ln of a score.
    key_weight: float = 0.25  # For key profiles that agree fully.
    key_votes: float = 1.5  # The same in an inverted file's votes.
    key_margin: float = 0.07  # Keys so near to a song's best are aligned too.
    same_key: float = 0.05  # A third of covers keep the key.
    null_share: float = 0.75  # Of a clip's null score for the chain, that applies to its singing too.

    # The LLR, in nats.
    later_runs: float = 0.3  # What runs other than the best count for: most repeat it.
    decoy_share: float = 0.6  # Of the reversed clip's excess score, that is added to the null score.
    part_penalty: float = 2.0  # For scoring part of a clip alone, on top of the ln of the number of such parts.
    atonal_limit: float = 1.5  # For a sound without notes or a singer.
    tonality_step: float = 0.025  # That limit grows e times for each such step of tonality beyond the first.
    tuneless_limit: float = 6.0  # For chords alone: short of a match in a library of any size.
    per_tune: float = 45.0  # That limit grows so much for each unit of tune agreement beyond an impostor's.

    # The span that is reported.
    trim: float = 0.55  # Of a run's mean cosine. Ends that average less are left out.
    weakest_run: float = 0.3  # Of the best run's score. A weaker run does not widen the span.
    longest_gap_s: float = 25.0  # Nor does one that is further off than a solo or a bridge.
    placing_llr: float = 5.0  # A chain with less may lie anywhere in the song, so the singing gives the span.


PARAMS = Params()
