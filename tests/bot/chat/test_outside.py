import email
import json

import pytest
from pydantic import SecretStr

from tests.support.discord_songs import clip, hum, playing_time_s, unknown_clip
from tests.support.discord_world import answer_to, controls_of

LABEL = "Send 12 s of it to AudD"
SONG = {
    "artist": "Ana",
    "title": "*Blue* Door",
    "album": None,
    "song_link": "https://lis.test/Blue",
    "timecode": "0:40",
}


@pytest.fixture
def audd(world, site):
    """Sets what the stand-in answers."""
    changes = {"audd_token": SecretStr("secret-key"), "audd_url": site.url("/")}
    world.bot.app.settings = world.settings.model_copy(update=changes)
    return lambda answer, status=200: site.serve("/", json.dumps(answer).encode(), status)


def labels(answer):
    return [getattr(control, "label", None) for control in controls_of(answer)]


async def test_it_is_off_by_default(world):
    assert LABEL not in labels(await world.identify(unknown_clip()))


async def test_nothing_is_sent_until_its_asker_presses_and_then_only_once(world, site, audd):
    audd({"status": "success", "result": SONG})
    answer = await world.identify(unknown_clip())
    assert "Only whoever" in answer_to(await world.manager.click(answer, label=LABEL)).content
    assert site.posted == []
    said = answer_to(await world.alice.click(answer, label=LABEL)).content
    assert said == "AudD says that it is **\\*Blue\\* Door** · Ana.\n<https://lis.test/Blue>"
    assert "sent already" in answer_to(await world.alice.click(answer, label=LABEL)).content
    [form] = map(email.message_from_bytes, site.posted)
    fields = {
        part.get_param("name", header="content-disposition"): part.get_payload(decode=True)
        for part in form.get_payload()
    }
    assert (fields.keys(), fields["api_token"]) == ({"api_token", "file"}, b"secret-key")
    assert playing_time_s(fields["file"]) == pytest.approx(4, abs=0.3)


async def test_it_is_not_offered_for_a_match_a_hum_or_someone_elses_clip(world, audd):
    post = await world.post(world.manager, world.channel, ("a.wav", unknown_clip()))
    answers = [await world.identify(data) for data in (clip(), hum(99))]
    answers.append(answer_to(await world.alice.context_menu(world.channel, "Identify song", post)))
    assert not any(LABEL in labels(answer) for answer in answers)


async def test_each_refusal_is_explained_and_can_be_tried_again(world, audd, caplog):
    def error(code):
        return {"status": "error", "error": {"error_code": code, "error_message": "About secret-key"}}

    answer = await world.identify(unknown_clip())
    for reply, status, sentence in (
        (error(900), 200, "renew its AudD account"),
        (error(902), 200, "renew its AudD account"),
        (error(611), 200, "too many requests"),
        ("Slow down", 429, "too many requests"),
        (error(300), 200, "could not use that sound"),
        ("Bad gateway", 502, "not answering"),
        ({"status": "success", "result": None}, 200, "does not know it either"),
    ):
        audd(reply, status)
        assert sentence in answer_to(await world.alice.click(answer, label=LABEL)).content
    assert "does not accept SABI_AUDD_TOKEN" in caplog.text
    assert "secret-key" not in caplog.text
