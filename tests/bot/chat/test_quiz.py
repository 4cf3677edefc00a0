import pytest

from bot.chat.quiz_game import TOO_LATE
from tests.support.discord_songs import clip, hum
from tests.support.discord_world import answer_to, text_of

# simcord waits for any timer that is due within 50 s, however slow the machine has been until then.
pytestmark = pytest.mark.world(timing={"choosing_s": 500, "humming_s": 500, "upkeep_s": 3600})


@pytest.fixture(autouse=True)
def _in_order(monkeypatch):
    monkeypatch.setattr("random.sample", lambda among, count: list(among)[:count])


async def test_a_round_of_choruses_ends_with_a_scoreboard(world):
    await world.alice.slash(world.channel, "quiz", questions=2)
    first = world.answers()[-1]
    sound = world.file(first, ".ogg")
    assert b"Night Ferry" not in sound + text_of(first).encode()
    assert "already running" in answer_to(await world.manager.slash(world.channel, "quiz")).content
    assert "You chose" in answer_to(await world.alice.click(first, label="Night Ferry")).content
    await world.manager.click(first, label="Paper Kites")
    assert "have answered" in answer_to(await world.manager.click(first, label="Night Ferry")).content
    await world.env.advance_time(500.5)
    solved, second = world.answers()[-2:]
    assert f"It was **Night Ferry – The Owls**.\n1. <@{world.alice.id}> · " in text_of(solved)
    assert str(world.manager.id) not in text_of(solved)
    await world.alice.click(second, label="Paper Kites")
    await world.env.advance_time(501)
    winner, loser = world.answers()[-1].embeds[0].description.splitlines()
    assert winner.startswith(f"1. <@{world.alice.id}> · ")
    assert 150 < int(winner.split()[-1]) <= 200
    assert loser == f"2. <@{world.manager.id}> · 0"


async def test_hums_are_marked_against_the_named_song(world):
    await world.manager.slash(world.channel, "quiz", kind="hum")
    question, said = world.answers()[-1], []
    assert "Hum **Night Ferry" in text_of(question)
    for data in (hum(1, 16), hum(2, 16), clip(1, 16, 10)):
        await world.alice.send(world.channel, reply_to=question, attachments=[("hum.wav", data)])
        said.append(world.answers()[-1].content)
    assert said[0] == "That scores **100** of 100."
    assert int(said[1].split("**")[1]) < 40
    assert "not a lone voice" in said[2]
    assert "Manage Server" in answer_to(await world.alice.click(question, label="Stop the quiz")).content
    await world.manager.click(question, label="Stop the quiz")
    assert world.answers()[-1].embeds[0].description == f"1. <@{world.alice.id}> · 100"


async def test_a_quiz_needs_songs_and_does_not_outlive_the_bot(world):
    assert "at least two songs" in answer_to(await world.alice.slash(world.channel, "quiz", search="ferry")).content
    await world.alice.slash(world.channel, "quiz", kind="intro")
    question = world.answers()[-1]
    await world.restart()
    assert answer_to(await world.alice.click(question, label="Night Ferry")).content == TOO_LATE
