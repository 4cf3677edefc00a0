import pytest

from engine import wav_bytes
from tests.support.discord_songs import clip, piece, unknown_clip
from tests.support.discord_world import answer_to, controls_of, text_of


async def summary(world):
    return text_of(answer_to(await world.manager.slash(world.channel, "server reports")))


async def test_managers_see_how_often_sabi_is_right_and_what_it_got_wrong(world):
    assert "Nobody has pressed" in await summary(world)
    first, second, third = [await world.identify(data) for data in (clip(1), clip(2), unknown_clip())]
    await world.restart()
    for _ in range(2):
        assert "it is **Night Ferry" in answer_to(await world.alice.click(first, label="Right")).content
    await world.manager.click(third, label="Not in the library")
    picking = answer_to(await world.alice.click(second, label="Wrong song"))
    await world.alice.submit_modal(await world.alice.select(picking, ["typed"]), {"song": "night ferry"})
    text = await summary(world)
    assert "right in 1 of 3 reports (33%)" in text
    assert "No match\n1 report\nNot in the library\n1 report." in text
    assert [str(each.emoji) for each in controls_of(third) if getattr(each, "label", "") == "Not in the library"] == [
        "📭"
    ]
    assert "Sure answers\n1 of 2 reports" in text
    assert f"/{second.id}) Paper Kites – Marta, but it was Night Ferry – The Owls" in text
    await world.alice.select(picking, ["absent"])
    assert "but it was not in the library" in await summary(world)
    await world.alice.slash(world.channel, "forget-me")
    assert "right in 0 of 1 report (0%)" in await summary(world)


async def test_only_the_asker_or_a_manager_reports_and_only_a_manager_reads(world):
    answer = await world.identify(clip(), by=world.manager)
    assert "Only whoever asked" in answer_to(await world.alice.click(answer, label="Right")).content
    for command in ("server reports", "server settings"):
        assert "Manage Server" in answer_to(await world.alice.slash(world.channel, command)).content


@pytest.mark.parametrize("allowed", [True, False])
async def test_hums_that_their_singers_confirm_are_learnt_if_the_server_allows(world, allowed):
    await world.manager.slash(world.channel, "server settings", learn_hums=allowed)
    said = []
    for singer, presser, key in (
        (world.alice, world.manager, -3),
        (world.alice, world.alice, -5),
        (world.manager,) * 2 + (-9,),
    ):
        data = wav_bytes(piece(2).hum(16, 12, key=key))
        answer = answer_to(await singer.slash(world.channel, "hum", clip=("hum.wav", data)))
        said.append(answer_to(await presser.click(answer, label="Right")).content.partition("**.")[2][:16])
    assert said == (["", " Sabi learns you", " Sabi now knows "] if allowed else [""] * 3)
