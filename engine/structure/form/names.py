"""Cuts what lies around the choruses into an intro, verses, pre-choruses, breaks and an outro."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.core.kernels import Array
from engine.structure.curves import span_means
from engine.structure.features import SECOND
from engine.structure.form.choruses import in_bars
from engine.structure.form.fields import Field, Weights
from engine.structure.form.paths import best_path
from engine.structure.form.signs import Signs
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
WEIGHED_MOVES = {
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


def name_field(signs: Signs, choruses: Sequence[tuple[int, int]]) -> Field:
    """Every way to fill the gaps between some choruses, which are pairs of boundaries."""
    boundaries, size = signs.boundaries, int(signs.boundaries[-1])
    edges = [0, *(edge for chorus in choruses for edge in chorus), len(boundaries) - 1]
    stretches = [(CHORUS, *chorus) for chorus in choruses]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        for first, last in ((i, j) for i in range(start, end) for j in range(i + 1, end + 1)):
            if SHORTEST_S <= (boundaries[last] - boundaries[first]) / SECOND <= LONGEST_S or (first, last) == (
                start,
                end,
            ):
                fitting = {
                    INTRO: first == 0,
                    VERSE: True,
                    PRE_CHORUS: last == end,
                    BREAK: True,
                    OUTRO: last == edges[-1],
                }
                stretches += [(label, first, last) for label, fits in fitting.items() if fits]
    labels, firsts, lasts = np.array(stretches).T
    lengths_s = (boundaries[lasts] - boundaries[firsts]) / SECOND
    odd = np.log(lengths_s / USUAL_S)

    def of(*names: int) -> Array:
        return np.isin(labels, names) * 1.0

    def over(curve: Array) -> Array:
        return np.asarray(span_means(curve, boundaries[firsts], boundaries[lasts]) * lengths_s / 10)

    time_s, starts_s = np.arange(size) / SECOND, [boundaries[first] / SECOND for first, _ in choruses]
    main_s = next((start_s for start_s in starts_s if start_s > 30), starts_s[-1])
    first_verse = ((time_s > max(main_s - FIRST_VERSE_S, 0.3 * main_s)) & (time_s < main_s)) * 1.0
    leading = sum(((time_s > start_s - 12) & (time_s < start_s)) * 1.0 for start_s in starts_s)
    following = sum(
        ((time_s > boundaries[last] / SECOND) & (time_s < boundaries[last] / SECOND + 8)) * 1.0 for _, last in choruses
    )
    sung, inner = of(VERSE, PRE_CHORUS), (firsts > 0) * (1 - of(CHORUS))
    steps = {name: np.append(step, 0)[boundaries][firsts] * inner for name, step in signs.steps.items()}
    cues = {f"start: {name}": steps[name] for name in ("change", "crash", "entry", "gap")}
    cues |= {f"verse start: {name}": steps[name] * of(VERSE) for name in ("lift", "intro", "voice")}
    cues |= {f"sung: {name}": over(signs.curves[name]) * sung for name in ("repeated", "intro", "lift", "voice")}
    cues |= {
        "start: fewer repeats": np.maximum(-steps["repeated"], 0),
        "sung: time": lengths_s / 10 * sung,
        "sung: first verse": over(first_verse) * sung,
        "sung: repeats it": over(signs.echo(first_verse)) * sung,
        "sung: repeats an end": over(signs.echo(np.asarray(following + (time_s < 10)))) * sung,
        "sung: late": over(time_s > 0.62 * time_s[-1]) * sung,
        "pre-chorus: repeats one": over(signs.echo(np.asarray(leading))) * of(PRE_CHORUS),
        "each sung": sung,
        "each break": of(BREAK),
        "odd sung length": odd**2 * sung,
        "odd other length": odd**2 * of(INTRO, BREAK, OUTRO),
        "pre-chorus length": odd * of(PRE_CHORUS),
        "outro length": odd * of(OUTRO),
    }
    cues |= {f"{bars} bars": in_bars(signs.beats[lasts] - signs.beats[firsts], bars) for bars in (4, 8)}
    allowed = np.array([[after in FOLLOWERS[before] for after in range(EDGE + 1)] for before in range(EDGE + 1)])
    moves = {name: np.outer(*np.eye(EDGE + 1)[list(move)]) for name, move in WEIGHED_MOVES.items()}
    return Field(boundaries, labels, firsts, lasts, cues, allowed, moves)


def choose_names(field: Field, signs: Signs, weights: Weights) -> list[tuple[SectionName, int, int]]:
    """The name and the two boundaries of each section. A break with singing, after a chorus, is a bridge."""
    path = best_path(field.scores(weights), field.moves(weights))
    edges = field.boundaries[[0, *(last for _, _, last in path)]]
    voices, labels = span_means(signs.curves["voice"], edges[:-1], edges[1:]), [label for label, _, _ in path]
    usual = np.median(voices[np.isin(labels, (VERSE, PRE_CHORUS, CHORUS))])
    names = [NAMES[label] for label in labels]
    for number, (start, end) in enumerate(pairwise(edges)):
        late = CHORUS in labels[:number] and CHORUS in labels[number:] and start > 0.45 * edges[-1]
        if (
            labels[number] == BREAK
            and late
            and voices[number] - usual > SUNG
            and end - start >= SHORTEST_BRIDGE_S * SECOND
        ):
            names[number] = "bridge"
    return [(name, first, last) for name, (_, first, last) in zip(names, path, strict=True)]
