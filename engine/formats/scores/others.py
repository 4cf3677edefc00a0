"""Scores that Sabi does not read, and how to get a MIDI file of each."""

import re

from engine.errors import ScoreError

_NOTATION = "Open it in MuseScore or another notation program, export it as MIDI, and add that."
_EDITOR = "Export it as MIDI from its editor, and add that."
_FORMATS = (
    (
        rb"<score-(?:partwise|timewise)|DOCTYPE score-|^PK(?s:.*)recordare\.musicxml",
        "mxl|musicxml",
        "a MusicXML score",
        _NOTATION,
    ),
    (rb"<museScore|^PK(?s:.*)\.mscx", "msc[zx]", "a MuseScore file", _EDITOR),
    (
        rb"^%abc|(?:^|[\r\n])X: *\d+\s+(?:%.*\s+)?T:",
        "abc",
        "an ABC score",
        "Turn it into MIDI with abc2midi or EasyABC, and add that.",
    ),
    (rb"\[#(?:VERSION|SETTING)\]|^ustx_version", "ustx?", "an UTAU project", _EDITOR),
    (rb"<vsq[34]\b", "vsqx|vpr|svp|ccs", "a singing synthesiser's project", _EDITOR),
    (rb"^.FICHIER GUITAR|^BCFZ", "gp[345x]?|tg|ptb", "a tablature", _EDITOR),
    (
        rb"^.SIBELIUS|^ENIGMA BINARY|\\version \"2",
        "sib|musx?|ly|nwc|capx?|dorico",
        "a notation program's score",
        _EDITOR,
    ),
)


def refuse_other_scores(name: str, head: bytes) -> None:
    """Say what to export, if a file is such a score by its first bytes or by its extension."""
    plain = head.replace(b"\0", b"").removeprefix(b"\xef\xbb\xbf")
    for content, extensions, what, advice in _FORMATS:
        if re.search(content, plain) or re.search(rf"(?i)\.(?:{extensions})$", name):
            raise ScoreError(f"This is {what}, which Sabi does not read. {advice}")
