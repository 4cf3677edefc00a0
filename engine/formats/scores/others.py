"""Scores that Sabi does not read, and how to get a MIDI file of each."""

import re

from engine.errors import Message, ScoreError

_NOTATION = Message("Open it in MuseScore or another notation program, export it as MIDI, and add that.")
_EDITOR = Message("Export it as MIDI from its editor, and add that.")
_FORMATS = (
    (
        rb"<score-(?:partwise|timewise)|DOCTYPE score-|^PK(?s:.*)recordare\.musicxml",
        "mxl|musicxml",
        Message("a MusicXML score"),
        _NOTATION,
    ),
    (rb"<museScore|^PK(?s:.*)\.mscx", "msc[zx]", Message("a MuseScore file"), _EDITOR),
    (
        rb"^%abc|(?:^|[\r\n])X: *\d+\s+(?:%.*\s+)?T:",
        "abc",
        Message("an ABC score"),
        Message("Turn it into MIDI with abc2midi or EasyABC, and add that."),
    ),
    (rb"\[#(?:VERSION|SETTING)\]|^ustx_version", "ustx?", Message("an UTAU project"), _EDITOR),
    (rb"<vsq[34]\b", "vsqx|vpr|svp|ccs", Message("a singing synthesiser's project"), _EDITOR),
    (rb"^.FICHIER GUITAR|^BCFZ", "gp[345x]?|tg|ptb", Message("a tablature"), _EDITOR),
    (
        rb"^.SIBELIUS|^ENIGMA BINARY|\\version \"2",
        "sib|musx?|ly|nwc|capx?|dorico",
        Message("a notation program's score"),
        _EDITOR,
    ),
)


def refuse_other_scores(name: str, head: bytes) -> None:
    """Say what to export, if a file is such a score by its first bytes or by its extension."""
    plain = head.replace(b"\0", b"").removeprefix(b"\xef\xbb\xbf")
    for content, extensions, what, advice in _FORMATS:
        if re.search(content, plain) or re.search(rf"(?i)\.(?:{extensions})$", name):
            raise ScoreError(
                "This is {what}, which Sabi does not read. {advice}", code="unread_format", what=what, advice=advice
            )
