"""The second CRF, which cuts what lies around the choruses into intro, verses, pre-choruses, breaks and outro."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, pairwise

import numpy as np

from engine.core.kernels import Array
from engine.structure.curves import Weights, span_means
from engine.structure.features import SECOND
from engine.structure.form.choruses import Span
from engine.structure.form.crf import SemiCrf, best_path
from engine.structure.form.frames import FrameFeatures
from engine.structure.sections import SectionName

INTRO, VERSE, PRE_CHORUS, CHORUS, BREAK, OUTRO, EDGE = range(7)
NAMES: tuple[SectionName, ...] = ("intro", "verse", "pre-chorus", "chorus", "instrumental", "outro")
FOLLOWERS = {
    EDGE: (INTRO, VERSE, CHORUS),
    INTRO: (VERSE, PRE_CHORUS, CHORUS, BREAK),
    VERSE: (VERSE, PRE_CHORUS, CHORUS, BREAK, OUTRO, EDGE),
    PRE_CHORUS: (CHORUS,),
    CHORUS: (VERSE, PRE_CHORUS, CHORUS, BREAK, OUTRO, EDGE),
    BREAK: (VERSE, PRE_CHORUS, CHORUS, BREAK, OUTRO),
    OUTRO: (EDGE,),
}
WEIGHTED_TRANSITIONS = {
    "verse, verse": (VERSE, VERSE),
    "verse, chorus": (VERSE, CHORUS),
    "verse, break": (VERSE, BREAK),
    "chorus, verse": (CHORUS, VERSE),
    "break, pre-chorus": (BREAK, PRE_CHORUS),
    "verse first": (EDGE, VERSE),
}
SHORTEST_S, USUAL_S, LONGEST_S = 3.5, 15, 50
FIRST_VERSE_S = 40  # Before the first chorus that has a verse, so much is mostly sung.
SUNG = -0.35  # A break is a bridge if its curve of the voice is at most this far under that of the sung sections.
SHORTEST_BRIDGE_S = 7


def name_crf(frames: FrameFeatures, choruses: Sequence[Span]) -> SemiCrf:
    """Every way to fill the gaps between some choruses."""
    boundaries, size = frames.boundaries, int(frames.boundaries[-1])
    edges = [0, *(edge for chorus in choruses for edge in chorus), len(boundaries) - 1]
    segments = [(CHORUS, *chorus) for chorus in choruses]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        for first, last in combinations(range(start, end + 1), 2):
            length_s = (boundaries[last] - boundaries[first]) / SECOND
            if SHORTEST_S <= length_s <= LONGEST_S or (first, last) == (start, end):
                barred = {INTRO: first > 0, PRE_CHORUS: last < end, CHORUS: True, OUTRO: last < edges[-1]}
                segments += [(label, first, last) for label in range(EDGE) if not barred.get(label)]
    labels, firsts, lasts = np.array(segments).T
    lengths_s = (boundaries[lasts] - boundaries[firsts]) / SECOND
    odd, over = np.log(lengths_s / USUAL_S), partial(frames.totals, firsts=firsts, lasts=lasts)

    def of(*names: int) -> Array:
        return np.isin(labels, names) * 1.0

    time_s, starts_s = np.arange(size) / SECOND, [boundaries[first] / SECOND for first, _ in choruses]
    main_s = next((start_s for start_s in starts_s if start_s > 30), starts_s[-1])
    first_verse = ((time_s > max(main_s - FIRST_VERSE_S, 0.3 * main_s)) & (time_s < main_s)) * 1.0
    leading = sum(((time_s > start_s - 12) & (time_s < start_s)) * 1.0 for start_s in starts_s)
    ends_s = [boundaries[last] / SECOND for _, last in choruses]
    following = sum(((time_s > end_s) & (time_s < end_s + 8)) * 1.0 for end_s in ends_s)
    sung, inner = of(VERSE, PRE_CHORUS), (firsts > 0) * (1 - of(CHORUS))
    steps = {name: np.append(step, 0)[boundaries][firsts] * inner for name, step in frames.steps.items()}
    predictors = {f"start: {name}": steps[name] for name in ("novelty", "crash", "repeat onset", "gap")}
    predictors |= {f"verse start: {name}": steps[name] * of(VERSE) for name in ("intensity", "intro", "voice")}
    for name in ("repeated", "intro", "intensity", "voice"):
        predictors[f"sung: {name}"] = over(frames.curves[name]) * sung
    predictors |= {
        "start: fewer repeats": np.maximum(-steps["repeated"], 0),
        "sung: time": lengths_s / 10 * sung,
        "sung: first verse": over(first_verse) * sung,
        "sung: repeats it": over(frames.over_repeats(first_verse)) * sung,
        "sung: repeats an end": over(frames.over_repeats(np.asarray(following + (time_s < 10)))) * sung,
        "sung: late": over(time_s > 0.62 * time_s[-1]) * sung,
        "pre-chorus: repeats one": over(frames.over_repeats(np.asarray(leading))) * of(PRE_CHORUS),
        "each sung": sung,
        "each break": of(BREAK),
        "odd sung length": odd**2 * sung,
        "odd other length": odd**2 * of(INTRO, BREAK, OUTRO),
        "pre-chorus length": odd * of(PRE_CHORUS),
        "outro length": odd * of(OUTRO),
    }
    predictors |= frames.in_bars(firsts, lasts)
    allowed = np.array([[after in FOLLOWERS[before] for after in range(EDGE + 1)] for before in range(EDGE + 1)])
    transitions = {name: np.outer(*np.eye(EDGE + 1)[list(move)]) for name, move in WEIGHTED_TRANSITIONS.items()}
    return SemiCrf(boundaries, labels, firsts, lasts, predictors, allowed, transitions)


def choose_names(crf: SemiCrf, frames: FrameFeatures, weights: Weights) -> list[tuple[SectionName, int, int]]:
    """The name and the two boundaries of each section. A break with singing, after a chorus, is a bridge."""
    path = best_path(crf.scores(weights), crf.transitions(weights))
    edges = crf.boundaries[[0, *(last for _, _, last in path)]]
    voices, labels = span_means(frames.curves["voice"], edges[:-1], edges[1:]), [label for label, _, _ in path]
    usual = np.median(voices[np.isin(labels, (VERSE, PRE_CHORUS, CHORUS))])
    names = [NAMES[label] for label in labels]
    for number, (start, end) in enumerate(pairwise(edges)):
        late = CHORUS in labels[:number] and CHORUS in labels[number:] and start > 0.45 * edges[-1]
        sung = voices[number] - usual > SUNG and end - start >= SHORTEST_BRIDGE_S * SECOND
        if labels[number] == BREAK and late and sung:
            names[number] = "bridge"
    return [(name, first, last) for name, (_, first, last) in zip(names, path, strict=True)]
