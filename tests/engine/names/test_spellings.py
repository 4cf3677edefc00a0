import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from engine.names import keys_of, romanised
from engine.storage.search_keys import BATCH
from tests.support.formats import FORMATS
from tests.support.libraries import opened, titles
from tests.support.names import record, stock

TYPED = {
    "夜に駆ける": [
        "yoru ni kakeru",
        "yorunikakeru",
        "よるにかける",
        "ヨルニカケル",
        "kakeru",
        "Yoru ni kak",
        "yoru yoasobi",
    ],
    "東京へ行こう": ["toukyou e ikou", "tōkyō", "tokyo he iko", "tohkyoh", "とうきょうへ", "东京"],
    "君の名は": ["kimi no na wa", "kiminonaha", "きみのなわ"],
    "月を待つ新聞": ["tsuki wo matsu shimbun", "tuki o matu sinbun", "sinnbunn", "tsuki o mats"],
    "千本桜": ["senbonzakura", "sembon sakura", "千本櫻"],
    "明日のファンティーノ": ["ashita no fantino", "asu no fantiino"],
    "ちょっと待って": ["chotto matte", "tyottomatte"],
    "風箏與遠燈": ["风筝与远灯", "远灯", "feng zheng", "fēngzhēng yǔ", "feng1 zheng1", "yuandeng"],
    "后来的音乐": ["後來的音樂", "houlai de yinyue"],
    "绿色": ["lvse", "lü se", "綠"],
    "사랑해 신라": ["saranghae", "sarang hae silla", "sinra"],
    "같이 벚꽃": ["gachi", "beotkkot", "kati"],
    "좋은 날": ["joeun nal", "choeun", "joheun"],
    "정국": ["jeongguk", "jungkook"],
    "Ветер": ["veter"],
    "Don’t “Ko‐Z”": ["don't", '"ko-z"', "ko‑z"],
    "It's Re-Do": ["it’s re‐do"],
    "宇宙": ["sora", "そら", "uchuu", "yuzhou", "yonezu", "よねづ けんし"],
}
LATIN = ["Shine", "Tokyo Nights", "Hana"]


async def test_names_are_found_as_people_type_them(library):
    special = {
        "夜に駆ける": record("夜に駆ける", "YOASOBI"),
        "宇宙": record("宇宙", "米津玄師", title_reading="Sora", artist_reading="ヨネヅ ケンシ"),
    }
    await stock(library, *(special.get(title, title) for title in TYPED))
    found = {typed: await titles(library, typed) for each in TYPED.values() for typed in each}
    assert found == {typed: [title] for title, each in TYPED.items() for typed in each}
    assert await library.count("yoru ni kakeru") == 1


async def test_exact_titles_lead_and_latin_titles_gain_no_matches(library):
    await stock(library, *LATIN, "Hanabi", "Shanall", "花", "花火", "A Hana", record("Hana Aa", "Z"), "天使")
    assert await titles(library, "hana") == ["Hana", "Hana Aa", "花", "Hanabi", "A Hana", "Shanall", "花火"]
    assert await titles(library, "hana", offset=2, limit=3) == ["花", "Hanabi", "A Hana"]
    assert await library.count("hana") == 7
    for typed in ("sine", "toukyou", "wana bi z", "しね", "the", "c++", '" OR *'):
        assert await titles(library, typed) == []


async def test_a_typed_line_finds_a_title_in_another_script(library):
    await stock(library, "夜に駆ける", "風箏與遠燈", "花", "Hana")
    for typed, verdict, title in (
        ("yoru ni kakeru", "match", "夜に駆ける"),
        ("yoru ni kakero", "maybe", "夜に駆ける"),
        ("风筝与远灯", "match", "風箏與遠燈"),
        ("hana", "match", "Hana"),
    ):
        ranking = await library.find(typed)
        assert (ranking.verdict, ranking.matches[0].song.title) == (verdict, title)


def test_keys_tell_one_name_in_two_scripts():
    assert keys_of("Yoru ni Kakeru") & keys_of("夜に駆ける") & keys_of("よるにかける")
    assert not keys_of("Yoru") & keys_of("夜に駆ける")
    assert not keys_of("Bad") & keys_of("Pat")


@pytest.mark.parametrize(
    ("name", "latin"),
    [
        ("夜に駆ける", "yoru ni kakeru"),
        ("残酷", "zankoku"),
        ("风筝音乐", "feng zheng yin yue"),
        ("신라", "silla"),
        ("Café", "Cafe"),
    ],
)
def test_a_name_is_romanised_in_its_own_language(name, latin):
    assert romanised(name) == latin


@pytest.mark.parametrize("version", [1, 2])
async def test_an_older_library_is_searched_by_sound_once_it_is_open(tmp_path, version):
    shutil.unpack_archive(FORMATS / f"{version}.zip", tmp_path)
    async with await opened(tmp_path) as library:
        assert await titles(library, "sakura") == ["桜"]


async def test_a_large_older_library_gains_its_keys_in_batches(tmp_path):
    shutil.unpack_archive(FORMATS / "2.zip", tmp_path)
    names = [*(f"É {number}" for number in range(2 * BATCH)), "メルト"]
    with closing(sqlite3.connect(tmp_path / "catalogue.sqlite")) as connection, connection:
        insert = "INSERT INTO songs (scope, digest, title, artist, source, folded, duration_s, audio_bytes)"
        connection.executemany(f"{insert} VALUES (0, ?1, ?1, '', '', ?1, 1, 0)", zip(names))
    async with await opened(tmp_path) as library:
        assert await titles(library, "meruto") == []
        await library.names.catch_up()
        assert await titles(library, "meruto") == ["メルト"]


def test_a_search_and_a_latin_name_load_no_dictionary():
    script = """
import sqlite3, sys
from engine.storage.catalogue import insert
from engine.storage.listing import Listing
from engine.storage.migrations import migrate
from engine.storage.records import Record
migrate(connection := sqlite3.connect(":memory:"), create=True)
insert(connection, Record(0, "", "Café", "", "", 1, title_reading="Cafe"))
for typed in ("yoru", "夜に", "風箏"):
    Listing(connection, typed, 0, own=False).ids()
print({"fugashi", "opencc", "pypinyin"} & sys.modules.keys())"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
