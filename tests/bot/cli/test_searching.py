import asyncio
import os
import sys

import pytest

import engine
from tests.support import discord_songs as songs

pytestmark = pytest.mark.usefixtures("stocked")

MATCH_KEYS = {"id", "title", "artist", "source", "confidence", "method", "offset_s", "key_shift", "tempo_ratio"}


def test_identify_prints_the_song_and_the_place_as_json(sabi, write):
    run = sabi("identify", "--json", write("./clip.wav", songs.clip(1, start_s=20)))
    best = run.record["matches"][0]
    assert (run.status, run.record["file"], run.record["verdict"]) == (0, "./clip.wav", "match")
    assert set(best) == MATCH_KEYS | {"same_recording", "clip_start_s", "clip_end_s"}
    assert [best[key] for key in ("id", "title", "artist", "source", "method", "key_shift")] == [
        *(1, "Night Ferry", "The Owls", "The Owls - Night Ferry.wav", "fingerprint", 0)
    ]


def test_identify_tells_people_what_it_heard(sabi, write):
    verdict, header, first, *_ = sabi("identify", write("clip.wav", songs.clip(2, start_s=3))).out.splitlines()
    assert verdict.startswith("clip.wav: Paper Kites – Marta (the recording itself, from 0:0")
    assert header.index("Title") == first.index("Paper Kites")


def test_start_skips_the_opening_of_a_clip(sabi, write):
    best = sabi("identify", "--json", "--start", "0:04", write("c.wav", songs.clip(1, 1, 10))).record["matches"][0]
    assert best["offset_s"] == pytest.approx(5, abs=0.3)


def test_no_match_is_not_a_failure(sabi, write):
    run = sabi("identify", "--json", write("other.wav", songs.unknown_clip()))
    assert (run.status, run.record["verdict"] == "match") == (0, False)


def test_bad_files_get_their_cause_and_the_others_still_run(sabi, write):
    silence = engine.wav_bytes(0 * songs.piece(1).hum(0, 5))
    causes = {
        write("empty.mp3", b""): "empty",
        write("notes.txt", b"Buy milk.\n"): "no audio",
        write("silent.wav", silence): "silent",
        write("short.wav", songs.clip(length_s=1)): "1.0 seconds",
        "missing.ogg": "no such file",
    }
    run = sabi("identify", "--json", *causes, write("good.wav", songs.clip()))
    *failed, good = run.records
    assert (run.status, good["verdict"]) == (1, "match")
    assert [(set(each), each["file"]) for each in failed] == [({"file", "error"}, name) for name in causes]
    assert all(causes[each["file"]] in each["error"] for each in failed)
    assert sabi("identify", "empty.mp3").err == "empty.mp3: This file is empty.\n"


def test_answers_run_together_but_print_in_order(sabi, monkeypatch):
    second_done = asyncio.Event()

    async def identify(self, path, **_):
        if path.name == "first":
            await asyncio.wait_for(second_done.wait(), 30)
        second_done.set()
        return engine.Ranking("none", ())

    monkeypatch.setattr(engine.Library, "identify", identify)
    monkeypatch.setenv("SABI_WORKERS", "2")
    names = ["first", *map(str, range(80))]
    assert sabi("identify", "--json", *names).records == [{"file": n, "verdict": "none", "matches": []} for n in names]


def test_a_crash_costs_one_file_and_shows_no_traceback(sabi, monkeypatch):
    async def identify(self, path, **_):
        return engine.Ranking("none", (), advice=f"Try {1 / int(path.name):g} more.")

    monkeypatch.setattr(engine.Library, "identify", identify)
    run = sabi("identify", "0", "1")
    assert run.status == 1
    assert run.err.startswith("0: Unexpected failure (ZeroDivisionError")
    assert run.out.startswith("1: no match\n  Try 1 more.")


def test_a_search_that_ran_out_of_time_says_so(sabi, monkeypatch):
    async def identify(self, path, **_):
        return engine.Ranking("none", (), timed_out=True)

    monkeypatch.setattr(engine.Library, "identify", identify)
    assert sabi("identify", "--json", "slow").record["timed_out"] is True
    assert "ran out of time" in sabi("identify", "slow").out


def test_a_medley_lists_each_song_with_its_span(sabi, monkeypatch):
    async def identify(self, path, **_):
        parts = [engine.Match(await self.song(n), 0.999, "harmony", 61, -2, 1.1, 30 * n, 30 * n + 29) for n in (1, 2)]
        return engine.Ranking("match", tuple(parts), medley=tuple(parts), timeline=tuple(parts))

    monkeypatch.setattr(engine.Library, "identify", identify)
    medley = sabi("identify", "--json", "mix").record["medley"]
    assert [(part["id"], part["clip_start_s"], part["clip_end_s"]) for part in medley] == [(1, 30, 59), (2, 60, 89)]
    heard = "1:00–1:29  Paper Kites – Marta (a different arrangement, 2 semitones down, 10% faster, from 1:01)"
    assert heard in sabi("identify", "mix").out


def test_wildcards_are_expanded_when_the_shell_did_not(sabi, write):
    for name in ("[Live] b.wav", "[Live] a.wav", "deep/er/c.wav", "d1.mp3", "[x].wav", "x.wav"):
        write(name, b"")
    run = sabi("identify", "--json", "[Live] *.wav", "deep/**/*.wav", "d[0-9].mp3", "[x].wav", "*.flac")
    names = ["[Live] a.wav", "[Live] b.wav", os.path.join("deep", "er", "c.wav"), "d1.mp3", "[x].wav", "*.flac"]  # noqa: PTH118
    assert [record["file"] for record in run.records] == names


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
def test_any_file_name_is_answered_and_comes_back_as_typed(sabi, write):
    names = [write(name, songs.clip()) for name in ("-h.wav", "夜: café", os.fsdecode(b"caf\xe9.wav"))]
    run = sabi("identify", "--json", *names)
    assert [(record["file"], record["verdict"]) for record in run.records] == [(name, "match") for name in names]
    assert sabi("identify", names[2]).out.startswith("café.wav: Night Ferry")


def test_hum_names_the_tune(sabi, write):
    best = sabi("hum", "--json", write("hum.wav", songs.hum(2))).record["matches"][0]
    assert (best["title"], best["method"]) == ("Paper Kites", "melody")


def test_a_hum_with_no_tune_gets_advice_and_is_not_a_failure(sabi, write):
    drone = songs.ffmpeg(songs.clip(), "-af", "aeval=0.3*sin(2*PI*220*t)", "-f", "flac")
    run = sabi("hum", "--json", write("drone.flac", drone))
    assert (run.status, run.record["verdict"], run.record["matches"]) == (0, "none", [])
    assert "note" in run.record["advice"]


def test_find_gives_the_line_its_place_and_a_preview(sabi, tmp_path):
    record = sabi("find", "--json", "--out", "found", "carry me over on the", "midnight fairy").record
    best = record["matches"][0]
    assert (best["title"], best["line"]) == ("Night Ferry", "Carry me over on the midnight ferry")
    assert best["offset_s"] == pytest.approx(20, abs=1)
    assert songs.playing_time_s((tmp_path / record["preview"]).read_bytes()) > 10
