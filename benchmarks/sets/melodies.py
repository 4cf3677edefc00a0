"""The set `melodies`: 2,048 tunes as MIDI, and real hums of 48 of them."""

import io
import zipfile
from pathlib import Path

from benchmarks.sets.effects import cut
from benchmarks.sets.karaoke import read_takes
from benchmarks.sets.sound import RATE, decode
from benchmarks.sets.sources import ESSEN, MIR_QBSH
from benchmarks.sets.workshop import Workshop

WHOLE_HUMS, LATE_HUMS = 400, 200
LATE_START_S = 2
HUM_S = 8  # The length of MIR-QBSH's recordings.


def build(shop: Workshop) -> None:
    """Write the library and the queries."""
    (blob,) = shop.clones.files(ESSEN, ".zip").values()
    with zipfile.ZipFile(io.BytesIO(shop.clones.read(ESSEN, blob))) as archive:
        for member in archive.namelist():
            name = Path(member).name
            if name.endswith(".mid") and not name.startswith("."):
                (shop.library / name).write_bytes(archive.read(member))
    _add_hums(shop)
    for take in list(read_takes(shop.clones).values())[shop.half :: 2] * 2:
        shop.query("unknown-sung", cut(shop.random, take[1], HUM_S)[0])
    shop.finish()


def _add_hums(shop: Workshop) -> None:
    paths = {blob: Path(path) for path, blob in shop.clones.files(MIR_QBSH, ".wav").items()}  # Copies count once.
    singers = sorted({path.parent for path in paths.values()})[shop.half :: 2]
    blobs = sorted(blob for blob, path in paths.items() if path.parent in singers)
    for number, blob in enumerate(shop.random.permutation(blobs)[: WHOLE_HUMS + LATE_HUMS]):
        song, wav = paths[blob].stem + ".mid", shop.clones.read(MIR_QBSH, blob)
        if number < WHOLE_HUMS:
            shop.new_query("hum", song, ".wav").write_bytes(wav)
        else:
            shop.query("hum-late-start", decode(wav)[LATE_START_S * RATE :], song)
