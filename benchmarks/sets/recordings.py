"""The set `recordings`: 143 songs as audio, and clips, covers, karaoke and singing to find them by."""

from collections import defaultdict
from pathlib import Path

from benchmarks.sets.effects import cut, hum, speeding, through_phone
from benchmarks.sets.karaoke import add_karaoke
from benchmarks.sets.songs import recorded_songs
from benchmarks.sets.sound import decode
from benchmarks.sets.sources import COVERS80
from benchmarks.sets.workshop import Workshop

PAIRS = 80
CLIPS_A_PAIR = 2  # Of each kind.
HUMS_A_SONG = 6


def build(shop: Workshop) -> None:
    """Write the library and the queries."""
    _add_covers(shop)
    add_karaoke(shop)
    for song in recorded_songs(shop.clones):
        (shop.library / song.file_name).write_bytes(song.audio)
        for _ in range(HUMS_A_SONG):
            shop.query("hum-simulated", hum(shop.random, song.notes), song.file_name)
    shop.finish()


def _add_covers(shop: Workshop) -> None:
    versions, random = defaultdict(list), shop.random
    for path, blob in sorted(shop.clones.files(COVERS80, ".mp3").items()):
        versions[int(Path(path).parent.name.split("-")[0])].append(blob)
    for number in range(PAIRS):
        name, mp3 = f"covers80-{number:02}.mp3", shop.clones.read(COVERS80, versions[number][0])
        (shop.library / name).write_bytes(mp3)
        if number % 2 != shop.half:
            continue
        original, cover = decode(mp3), decode(shop.clones.read(COVERS80, versions[number][-1]))
        for _ in range(CLIPS_A_PAIR):
            clip, start_s = cut(random, original, 5)
            shop.query("exact-5s", clip, name, start_s)
            clip, start_s = cut(random, original, 10)
            shop.query("phone", through_phone(random, clip), name, start_s)
            clip, start_s = cut(random, original, 12)
            shop.query("sped", clip, name, start_s, speeding(random))
            shop.query("cover-30s", cut(random, cover, 30)[0], name)
        shop.query("cover-whole", cover, name)
