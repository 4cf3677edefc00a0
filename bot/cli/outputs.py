"""Writes the terminal's results, and never over a file of another kind."""

import re
from pathlib import Path

import engine

HEAD_BYTES = 1 << 16
LABELS = rb"(?:\xef\xbb\xbf)?(?:(?:[\d.,]+\t[\d.,]+(?:\t[^\n\0]*+)?|\\\t[^\n\0]*+)?\r?(?:\n|\Z))++\Z"
"""Every line is a label as Audacity writes it."""
PREVIEW = rb"ID3|\xff[\xe0-\xff]"
PICTURE = rb"\x89PNG"
DEMO_SOUND = rb"RIFF....WAVEfmt .{8}\x80\x3e\0\0"  # At 16 kHz.
LARGEST_REPLACED = {PREVIEW: 2 << 20}  # Two minutes of a preview. A longer MP3 is someone's song.


def write_file(path: Path, data: bytes, kind: bytes) -> str:
    """Write a result, making its folder if need be, and return its name. `kind` is how such a file begins."""
    try:
        if path.is_file() and (size := path.stat().st_size):
            with path.open("rb") as file:
                head = file.read(HEAD_BYTES)
            if not re.match(kind, head, re.DOTALL) or size > LARGEST_REPLACED.get(kind, size):
                sentence = "{path} is another kind of file, so it was not replaced. Choose another name."
                raise engine.SabiError(sentence, code="not_replaced", path=str(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        sentence = "{path} cannot be written: {cause}. Choose another place."
        raise engine.SabiError(sentence, code="unwritable", path=str(path), cause=error.strerror) from error
    return str(path)
