"""The tunables of the search. What defines the stored bits is in `bands`, and what was fitted is in `calibration`.

A frame is 0.1 s of a song. A name that ends in `_z` is a standard score: see `alignment`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Params:
    """In the order of the search's steps."""

    least_change_nats: float = 0.15  # A band that changes less on average is steady, and is not scaled up.
    # Under talk, the music's level is the noise floor of each region of the spectrum (minimum statistics).
    floor_percentile: float = 10
    floor_s: float = 10.0
    floor_bands: int = 7
    half_trust_floors: float = 5.0  # A band with this many times the floor's energy counts half.
    loudest_masker_floors: float = 3.0  # A word must not mask the music in the pause after it.
    talk_floors: float = 12.0  # From 180 to 1,000 Hz, talk has at least this many times the floor's energy.

    piece_s: float = 10.0  # A longer clip is cut into pieces of about this length.
    least_piece_share: float = 0.25  # Pieces share a stage's probes, but each gets at least this much.
    many_pieces: int = 6  # With more than this left to explain, each later stage takes every other one.
    few_pieces: int = 3  # Or about so many, while none of twice `many_pieces` is explained.
    far_speeds: tuple[float, ...] = (1.6, 0.625)  # Ratios that a clip is resampled by. Each gives whole hops.
    far_trial_s: float = 12.0  # The middle of the clip, which is tried first at those speeds.

    bit_log_odds: float = 2.8  # That a bit is right, for each unit of its soft value.
    reliable_soft: float = 0.75  # The candidate filter compares soft bits above this: about half of them.
    probes_per_run: int = 3  # Errors come in bursts, so many runs with few flips beat few runs with many.
    lane_nats: tuple[float, ...] = (0.0, 0.1, 0.17, 0.17, 0.17, 0.1, 0.0, 0.0)  # A voice spoils the middle lanes.
    few_positions: int = 1 << 19  # Under this, about 450 songs, two bytes are rare enough to look up.
    short_probe_share: float = 0.25  # Two bytes are right so much more often than three that this will do.
    delta: int = 512  # Δ: a match grows while more suffixes than this remain.
    crowding: int = 3  # Music's patterns occur this many times as often as random ones.
    found_per_probe: int = 24  # Suffixes, on average. A library that gives more gets fewer probes, not more time.
    hits_per_probe: int = 4  # Those that are compared, on average. Each is a cache miss.

    coarse_z: float = 4.5  # To pass the coarse pass. The probe's own bits give about 2.
    few_hits: int = 2000  # So few skip the coarse pass, which also finds the runners-up in a small library.
    voting_hits: int = 300  # The best hits vote for their offsets, and each doubling of the votes adds 1 to the score.
    finalists: int = 10  # The entries that are verified after each round.
    long_clip_failures: int = 2  # A round of a long clip ends once so many finalists have no positive LLR.

    # From the bass up, after the plot of bit error rates in docs/methods/fingerprints.md.
    lane_weights: tuple[tuple[float, ...], ...] = (
        (1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0),  # The backing is heard throughout.
        (1.0, 1.0, 0.6, 0.4, 0.4, 0.5, 0.6, 0.7),  # A loud voice covers the middle.
        (0.0, 0.0, 0.5, 0.8, 1.0, 1.0, 1.0, 1.0),  # A small speaker has no bass.
    )
    largest_soft: float = 1.5  # Soft bits are clipped here. Larger ones are as often a new voice as the backing.
    block_frames: int = 100  # Fitted at once.
    least_block_frames: int = 30  # A shorter block keeps the alignment and the discount of the one before.
    fit_z: float = 8.0  # A block that scores less is not fitted, and two in a row end the tracking.
    repeat_z: tuple[float, float] = (11.0, 28.0)  # A score in this range may be another turn of the right chorus.
    shifts_s: tuple[float, ...] = (0.0, -0.012, 0.012, -0.025, 0.025, -0.04, 0.04)
    coarse_ratios: tuple[float, ...] = (1.0, 0.99, 1.01, 0.98, 1.02, 0.97, 1.03, 0.96, 1.04)  # To the next hypothesis.
    fine_ratios: tuple[float, ...] = (1.0, 0.9975, 1.0025, 0.995, 1.005)
    fit_rounds: int = 4  # Held notes can be hit under a tempo that is several steps off.
    tempo_margin: float = 1.03  # A clip is at its song's speed unless another scores this many times higher.
    span_share: float = 0.3  # A segment lasts while its frames agree by this share of the fitted block's mean.
    snap_frames: int = 15  # One that ends this near the end of the clip or the song is taken to reach it,
    snap_z: float = 4.0  # as is one whose remainder still scores this.
    same_voice_share: float = 0.9  # The middle lanes' agreement, against that of the bass or the treble.

    alteration_nats: float = 1.5  # For another key, and again for another speed: each gives an impostor more tries.
    long_frames: tuple[int, int] = (100, 300)  # Past the first, the null variance grows by 1 for each of the second.
    typical_discount: float = 0.45  # All the discounts together, for a block under `fit_z`.
    loop_frames: tuple[int, int] = (4, 45)  # The lags at which a song is tested for a loop: a beat to two bars.
    # The share of a score that is reached at those lags: nearly 1 on one drum loop, and rarely half in a true match.
    loop_shares: tuple[float, ...] = (0.0, 0.5, 0.8, 1.3)
    loop_discounts: tuple[float, ...] = (1.0, 0.75, 0.4, 0.1)
    # The contrasts' RMS is under the first two for tones and drum machines, 0.36 for noise, and 0.4 or more for notes.
    contrast_rms_nats: tuple[float, ...] = (0.27, 0.33, 0.38, 0.44)

    sure_nats: float = 7.0  # An LLR this far above the log of the library's size is right 999 times in 1,000.
    shortest_gap_s: float = 2.5  # Less than this, left unexplained, is not searched.
    longest_cut_s: float = 12.0  # Segments of one entry that are no further apart are one appearance with an edit.
    most_results: int = 50  # Beyond those that are sure.

    aligned_ber: float = 0.40  # The bit error rate under which two songs share an aligned block. A voice gives 0.3.
    same_sound_ber: float = 0.25  # The same for a block found anywhere, and for a copy through any codec.
    copied_share: float = 0.9  # Of a copy's blocks. A karaoke version shares only those without a voice.
    longest_tag_s: float = 12.0  # So little in common is a tag or a sample, wherever it stands.
    longest_jingle_s: float = 48.0  # Up to this much is an opening or an ending,
    jingle_edge_s: float = 60.0  # if it lies this near an end.


PARAMS = Params()
