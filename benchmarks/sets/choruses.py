"""The set `choruses`: 50 rendered and 9 recorded songs, with the times of their choruses."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.sets import sound
from benchmarks.sets.songs import recorded_songs
from benchmarks.sets.sources import RWC_CHORUS, RWC_MIDI
from benchmarks.sets.workshop import Workshop
from benchmarks.tables import read_table, write_table

Row = tuple[str, str, float | str, float | str]

RECORDED_CHORUSES = Path(__file__).with_name("recorded_choruses.tsv")  # Model-labelled, from the timed lyrics.
LABEL_SUFFIX = ".CHORUS.TXT"


def build(shop: Workshop) -> None:
    """Write the songs and their labels."""
    rows = [*_rendered(shop), *_recorded(shop)]
    shop.finish()
    write_table(shop.folder / "choruses.tsv", ("file", "condition", "start_s", "end_s"), rows)


def _rendered(shop: Workshop) -> Iterator[Row]:
    label_files = shop.clones.files(RWC_CHORUS, LABEL_SUFFIX)
    labels = {path.removesuffix(LABEL_SUFFIX)[-4:]: blob for path, blob in label_files.items()}
    for path, blob in sorted(shop.clones.files(RWC_MIDI, ".mid").items())[shop.half :: 2]:
        number = Path(path).stem[-4:]
        name = f"library/rwc-{number}.ogg"
        shop.later(sound.render, shop.clones.read(RWC_MIDI, blob), shop.folder / name)
        text = shop.clones.read(RWC_CHORUS, labels[number])
        (shop.folder / "sections").mkdir(exist_ok=True)
        (shop.folder / "sections" / f"RM-{number}{LABEL_SUFFIX}").write_bytes(text)
        for line in text.decode().splitlines():
            start, end, label, *_ = line.split("\t")
            if label.startswith('"chorus'):
                yield name, "rwc-rendered", int(start) / 100, int(end) / 100  # AIST counts hundredths of a second.


def _recorded(shop: Workshop) -> Iterator[Row]:
    file_names = {}
    for song in recorded_songs(shop.clones):
        (shop.library / song.file_name).write_bytes(song.audio)
        file_names[song.name] = song.file_name
    for row in read_table(RECORDED_CHORUSES):
        yield f"library/{file_names[row['song']]}", "recorded", row["start_s"], row["end_s"]
