"""RWC's section labels (Goto and others, AIST) in Sabi's names, and the figures of an answer against them."""

from itertools import groupby
from pathlib import Path

import mir_eval
import numpy as np

from engine.structure import NamedSection, Structure

FIGURES = ("boundary F", "boundary F, every label", "named rightly", "named rightly, of 5 names")
WINDOW_S = 3.0
NAMES = {
    "intro": "intro",
    "ending": "outro",
    "nothing": "outro",
    "post-chorus": "instrumental",
    "bridge": "instrumental",
}


def read_sections(path: Path) -> list[NamedSection]:
    """AIST's "bridge" is any break, sung or not. Its last verse before a chorus is the B melody, unless that is "A"."""
    rows = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()]
    labels = [row[2].strip('"') for row in rows]
    sections = []
    for number, (row, label) in enumerate(zip(rows, labels, strict=True)):
        following = next((other for other in labels[number + 1 :] if other != "pre-chorus"), "")
        leads = label.startswith("verse") and label != "verse A" and following.startswith("chorus")
        name = "pre-chorus" if leads else NAMES.get(label.split()[0], label.split()[0])
        sections.append(NamedSection(int(row[0]) / 100, int(row[1]) / 100, name))
    return sections


def section_figures(truth: list[NamedSection], structure: Structure) -> list[float]:
    """Boundaries between names, then between all labels. Of 5 names, a pre-chorus is a verse."""
    end_s = truth[-1].end_s
    found = [
        NamedSection(one.start_s, min(one.end_s, end_s), "instrumental" if one.name == "bridge" else one.name)
        for one in structure.sections
        if one.start_s < end_s
    ] or [NamedSection(0, end_s, "intro")]
    times_s = np.arange(truth[0].start_s, min(end_s, found[-1].end_s), 0.1)
    true, named = (
        np.array([each[at].name for at in np.searchsorted([one.start_s for one in each], times_s, "right") - 1])
        for each in (truth, found)
    )
    plain = [np.where(names == "pre-chorus", "verse", names) for names in (true, named)]
    return [
        _boundary_f(_joined(truth), _joined(found)),
        _boundary_f(truth, found),
        float(np.mean(true == named)),
        float(np.mean(plain[0] == plain[1])),
    ]


def _joined(sections: list[NamedSection]) -> list[NamedSection]:
    runs = (list(run) for _, run in groupby(sections, lambda section: section.name))
    return [NamedSection(run[0].start_s, run[-1].end_s, run[0].name) for run in runs]


def _boundary_f(truth: list[NamedSection], found: list[NamedSection]) -> float:
    true, given = (np.array([(one.start_s, one.end_s) for one in each]) for each in (truth, found))
    return float(mir_eval.segment.detection(true, given, window=WINDOW_S)[2])
