import re

import discord
import pytest

from bot.chat.translator import Translator
from tests.support.discord_songs import clip, hum, unknown_clip
from tests.support.discord_world import answer_to, controls_of, text_of

NAMES = r"Night Ferry|Paper Kites|The Owls|Marta|Sabi|BPM|`[^`]*`|[A-G][#b]?(?![a-z])|DM"


@pytest.fixture
def japanese(monkeypatch):
    plain = discord.Interaction._from_data
    monkeypatch.setattr(discord.Interaction, "_from_data", lambda self, data: plain(self, data | {"locale": "ja"}))


def english_in(message):
    controls = controls_of(message)
    labels = [getattr(each, "label", None) or each.placeholder or "" for each in controls]
    options = [
        f"{option.label} {option.description or ''}" for each in controls for option in getattr(each, "options", ())
    ]
    return re.findall("[A-Za-z]{2,}", re.sub(NAMES, "", " ".join([text_of(message), *labels, *options])))


@pytest.mark.usefixtures("japanese")
async def test_answers_controls_and_errors_are_in_the_askers_language(world):
    answers = [await world.identify(data) for data in (clip(), unknown_clip(), hum(2, 16), clip(1, 20, 1), b"")]
    assert "同じ音源、0:20から" in text_of(answers[0])
    for command, options in (
        ("chorus", {"song": "Night Ferry"}),
        ("help", {}),
        ("library list", {}),
        ("listen on", {}),
    ):
        answers.append(answer_to(await world.alice.slash(world.channel, command, **options)))
    answers += [answer_to(await world.alice.click(answers[0], label=label)) for label in ("違う曲", "0:20から聴く")]
    assert [english_in(answer) for answer in answers] == [[]] * len(answers)


async def test_one_askers_language_is_not_the_next_ones(world, japanese):
    assert (await world.identify(unknown_clip())).embeds[0].title == "該当なし"
    await world.post(world.alice, world.channel, ("a.wav", unknown_clip()), text=world.mention)
    assert world.answers()[-1].embeds[0].title == "No match"


async def test_every_command_is_described_in_japanese_and_keeps_its_name(world):
    def check(part):
        assert 0 < len(part["description_localizations"]["ja"]) <= 100, part["name"]
        assert not part.get("name_localizations")
        for option in part.get("options", ()):
            check(option)

    for command in world.bot.tree.get_commands():
        payload = await command.get_translated_payload(world.bot.tree, Translator())
        if payload["type"] == 1:
            check(payload)
        else:
            assert 0 < len(payload["name_localizations"]["ja"]) <= 32
