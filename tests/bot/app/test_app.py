"""The app with no front end."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bot.app import App, Asker
from bot.app.choices import LEARN_HUMS
from bot.app.clips import Recorded
from bot.app.feedback import Feedback, Report
from bot.app.quiz import Question
from bot.errors import RateLimitError, RequestError, RightsError
from bot.service.jobs import Jobs
from bot.service.metrics import Metrics
from bot.settings import Settings
from engine import Excerpt, Library, Section, Song
from tests.support.discord_songs import clip, piece

ROOT = Path(__file__).parents[3]
SERVER, DJS = 5, 77
MEMBER, DJ, ADMIN = Asker(1, SERVER), Asker(2, SERVER, roles=frozenset({DJS})), Asker(3, SERVER, manages_server=True)
HOST = Asker(is_host=True)


@pytest.fixture
async def app(stocked_library, tmp_path, no_settings):
    settings = Settings(lyrics_model=None, workers=2, requests_per_minute=3)
    async with await Library.open(
        shutil.copytree(stocked_library, tmp_path / "library"), settings.options()
    ) as library:
        yield App(settings, library, Jobs(settings, Metrics()))


def test_it_imports_no_front_end():
    files = sorted((ROOT / "bot/app").glob("*.py"))
    imported = {
        name
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names])
    }
    assert [name for name in imported if name.startswith(("discord", "typer", "bot.chat", "bot.cli"))] == []
    modules = {name for name in imported if name.startswith("bot.")} | {f"bot.app.{file.stem}" for file in files[1:]}
    script = f"import sys, {', '.join(modules)}; print(sorted({{'discord', 'typer'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout == "[]\n"


async def test_a_clip_gets_its_song_and_a_preview_unless_it_is_asked_for_bare(app):
    answer = await app.search.clip(MEMBER, Recorded(clip(2), "a.wav"))
    chorus = piece(2).sections[1]
    assert (answer.ranking.verdict, answer.ranking.matches[0].song.title) == ("match", "Paper Kites")
    assert answer.preview.end_s - answer.preview.start_s == pytest.approx(chorus.end_s - chorus.start_s, abs=4)
    bare = await app.search.line(MEMBER, "carry me over on the midnight ferry", bare=True)
    assert (bare.ranking.matches[0].song.title, bare.preview) == ("Night Ferry", None)


async def test_every_kind_of_request_counts_against_one_limit_and_the_terminal_has_none(app):
    await app.search.line(MEMBER, "paper kites", bare=True)
    await app.stations.playlist(MEMBER)
    await app.quiz.draw(MEMBER)
    with pytest.raises(RateLimitError) as refusal:
        await app.stations.preview(MEMBER, 1)
    assert (refusal.value.code, 0 < refusal.value.values["wait_s"] <= 60) == ("rate_limited", True)
    terminal = App(app.settings, app.library)
    assert [len(await terminal.quiz.draw(HOST)) for _ in range(4)] == [2] * 4


async def test_a_song_is_chosen_by_what_was_typed_and_refusals_are_plain_text(app):
    assert [(await app.songs.chosen(SERVER, typed)).id for typed in ("#2", "ferry", "papre kites")] == [2, 1, 2]
    for typed, code, sentence in (
        ("papre kites", "misspelt_song", "No song here is called “papre kites”. Did you mean Paper Kites – Marta?"),
        ("*zzz*", "no_such_song", "No song here fits “*zzz*”."),
        ("e", "several_songs", "Several songs fit “e”. Pick one from the list that appears as you type."),
        ("ferry", "forbidden", "Night Ferry – The Owls is shared by every server, so only Sabi's host can change it."),
    ):
        with pytest.raises(RequestError) as refusal:
            await app.songs.own(ADMIN, typed)
        assert (refusal.value.code, str(refusal.value)) == (code, sentence)


async def test_every_change_checks_the_askers_rights_itself(app):
    sound = Recorded(b"", "a.wav")
    await app.rights.name_role(ADMIN, DJS)
    for asker in (MEMBER, Asker(3, manages_server=True)):
        for change in (
            app.songs.add(asker, sound),
            app.songs.teach(asker, sound, title="A"),
            app.songs.edit(asker, 1, title="A", artist=None, original=None),
            app.songs.remove(asker, 1),
            app.corrections.type_times(asker, 1, "0:10-0:30"),
            app.corrections.choose_row(asker, 1, ""),
            app.corrections.undo(asker, 1),
            app.choices.choose(asker, LEARN_HUMS, True),
            app.feedback.summary(asker, most_mistakes=1),
            app.feedback.report(asker, 1, Report(1, "match", 1, 1), asked_by=9),
        ):
            with pytest.raises(RightsError):
                await change
    assert await app.choices.choose(DJ, LEARN_HUMS, True)
    for change in (app.rights.name_role(DJ, None), app.corrections.undo(ADMIN, 1)):
        with pytest.raises(RightsError):
            await change
    assert (await app.songs.remove(HOST, 1)).title == "Night Ferry"


async def test_the_station_plays_a_corrected_chorus(app):
    draft = await app.corrections.type_times(HOST, 1, "0:10-0:22.5, 0:40-0:52")
    assert (draft.structure.choruses, draft.times) == ((Section(10, 22.5), Section(40, 52)), "0:10-0:22.5\n0:40-0:52")
    station = await app.stations.jump(MEMBER, 1, "chorus", 15)
    assert (station.playing, station.position_s, station.excerpt.start_s) == ("Chorus 2", 40, 39.6)


async def test_only_the_latest_reports_are_kept(app):
    feedback = Feedback(app, most_kept=2)
    for answer in (3, 1, 2):
        await feedback.report(MEMBER, answer, Report(1, "match", 1, answer), asked_by=MEMBER.person)
    summary = await feedback.summary(ADMIN, most_mistakes=5)
    assert (list(summary.reports), list(summary.mistakes), sorted(summary.songs)) == ([3, 2], [3, 2], [1, 2])


def test_a_right_choice_scores_more_the_sooner_it_comes():
    right, wrong = (Song(number, f"Song {number}", "", "a.mp3", 60) for number in (1, 2))
    question = Question(right, [wrong, right], Excerpt(b"", 0, 7, "section"), b"")
    for person, (place, share_of_time) in enumerate([(1, 0), (1, 0.5), (1, 1), (1, 1.2), (0, 0)]):
        question.choose(person, place, share_of_time)
    assert list(question.marks.values()) == [100, 75, 50, 50, 0]
