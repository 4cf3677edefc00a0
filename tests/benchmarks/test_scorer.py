import json
import sys

import pytest

from benchmarks.score import chorus_figures, score_set, search_figures, shortfalls
from benchmarks.tables import write_table


def answer(verdict, *sources):
    return {"verdict": verdict, "matches": [{"source": source} for source in sources]}


def test_a_sure_answer_in_second_place_misleads():
    figures = search_figures("b", answer("match", "a", "b"))
    assert figures == {"top1": 0, "top10": 1, "mrr": 0.5, "sure_right": 0, "not_misled": 0}


def test_an_error_is_a_miss_and_does_not_count_as_declining():
    assert search_figures("a", {"error": "No."})["top10"] == 0
    assert [search_figures("", each)["declined"] for each in (answer("maybe"), answer("match"), {})] == [1, 0, 0]
    assert not any(chorus_figures([(0, 20)], {}).values())


def test_choruses_are_scored_by_shared_time():
    found = {"choruses": [{"start_s": 10, "end_s": 30}], "preview": {"start_s": 8, "end_s": 30}}
    figures = chorus_figures([(10, 30), (50, 70)], found)
    assert figures == {"mean_f": pytest.approx(2 / 3), "right": 0, "preview_starts": 1, "preview_inside": 1}


def test_a_set_is_scored_through_a_command_and_held_against_its_floors(tmp_path):
    (folder := tmp_path.resolve() / "recordings").mkdir()
    write_table(
        folder / "queries.tsv", ("file", "condition", "song"), [("1.ogg", "phone", "a"), ("2.ogg", "phone", "a")]
    )
    for name in ("1.ogg", "2.ogg"):
        (folder / name).touch()
    line = json.dumps({"file": str(folder / "1.ogg")} | answer("match", "a"))
    cases = score_set([sys.executable, "-c", f"print({line!r})"], tmp_path, "recordings", [], keep=False)
    targets = [
        {"work": "main", "case": "recordings/phone", "figure": "top1", "floor": floor} for floor in ("0.5", "0.6")
    ]
    assert shortfalls(cases, targets) == ["recordings/phone top1 0.500 < 0.6 (main)"]


def test_any_folder_is_a_set_and_a_missing_file_is_named(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "choruses.tsv").write_bytes(
        "file\tcondition\tstart_s\tend_s\r\n桜.mp3\tours\t10\t30\r\n".encode("utf-16")
    )
    answer = {"choruses": [{"start_s": 10, "end_s": 20}], "preview": {"start_s": 11, "end_s": 20}}
    sabi = [sys.executable, "-c", f"import json, sys; print(json.dumps({answer} | {{'file': sys.argv[3]}}))"]
    with pytest.raises(SystemExit, match=r"names 桜\.mp3"):
        score_set(sabi, tmp_path, "mine", [], keep=False)
    (tmp_path / "mine" / "桜.mp3").touch()
    figures = score_set(sabi, tmp_path, "mine", [], keep=False)["mine/ours"]
    assert figures == pytest.approx({"n": 1, "mean_f": 2 / 3, "right": 0, "preview_starts": 1, "preview_inside": 1})
