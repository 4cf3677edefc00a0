from unittest.mock import AsyncMock

import discord
import pytest

from engine import Excerpt
from tests.support.discord_songs import clip
from tests.support.discord_world import answer_to, text_of


async def mention_in(world, channel, **fields):
    await world.post(world.alice, channel, ("a.wav", clip()), text=world.mention, **fields)
    return world.answers(channel)


async def test_without_attach_files_nothing_is_uploaded(world):
    (answer,) = await mention_in(world, world.channel_without("attach_files"))
    assert (answer.embeds[0].title, answer.attachments) == ("Night Ferry", [])
    assert "Attach Files" in answer.content


async def test_without_embed_links_or_history_the_answer_is_a_plain_message(world):
    channel = world.channel_without("embed_links", "read_message_history")
    (answer,) = await mention_in(world, channel)
    assert (answer.embeds, answer.reference) == ([], None)
    assert "**Night Ferry**" in answer.content
    assert "**Night Ferry**" in answer.content
    assert world.file(answer, ".mp3")
    assert "Embed Links, Read Message History" in (await world.listen(channel)).response.content


async def test_without_send_messages_the_asker_is_told_by_dm_but_not_the_song(world):
    channel = world.channel_without("send_messages")
    assert await mention_in(world, channel) == []
    (told,) = world.answers(world.alice.user.dm_channel)
    assert told.content == f"Sabi may not post in {channel.mention}. Use `/identify` there."
    assert "Send Messages" in (await world.listen(channel)).response.content


async def test_message_deleted_before_the_reply_is_still_answered(world):
    world.before_next("identify", lambda: world.delete_now(world.channel, posted))
    posted = world.post_now(world.alice, world.channel, ("a.wav", clip()), text=world.mention)
    await world.env.settle()
    assert [message.embeds[0].title for message in world.channel.history()] == ["Night Ferry"]


async def test_attachment_that_is_gone_gets_a_sentence(world):
    (answer,) = await mention_in(world, world.channel, url="https://cdn.simcord.invalid/expired")
    assert answer.content == "That file could not be fetched from Discord. Attach it again."
    assert world.temporary_files() == []


async def test_413_is_answered_again_without_the_file(world):
    world.env.inject_error("POST", "/channels/*/messages", status=413, code=40005)
    world.env.inject_error("PATCH", "/webhooks/*", status=413, code=40005)
    for answer in (*await mention_in(world, world.channel), await world.identify(clip())):
        assert (answer.embeds[0].title, answer.attachments) == ("Night Ferry", [])
        assert "larger than Discord allows" in answer.content


async def test_upload_limit_is_the_interactions_own_or_else_the_default(world, monkeypatch):
    plain, limit = discord.Interaction._from_data, {"attachment_size_limit": 20 << 20}
    monkeypatch.setattr(discord.Interaction, "_from_data", lambda self, data: plain(self, data | limit))
    world.library.preview = AsyncMock(return_value=Excerpt(bytes((10 << 20) + 1), 0, 20, "chorus"))
    assert (await mention_in(world, world.channel))[0].attachments == []
    assert len((await world.identify(clip())).attachments) == 1


async def test_slow_search_is_acknowledged_in_time(world):
    world.before_next("identify", lambda: world.skip_time(10))
    assert (await world.identify(clip())).embeds[0].title == "Night Ferry"


@pytest.mark.world(job_timeout_s=3600)
async def test_expired_interaction_is_answered_in_the_channel(world):
    world.before_next("identify", lambda: world.skip_time(16 * 60))
    await world.identify(clip())
    answer = world.answers()[-1]
    assert (answer.content, answer.embeds[0].title) == (world.alice.mention, "Night Ferry")
    assert world.file(answer, ".mp3")


async def test_interaction_that_was_acknowledged_too_late_is_answered_in_the_channel(world):
    world.env.inject_error("POST", "/interactions/*", status=404, code=10062, times=None)
    await world.alice.slash(world.channel, "identify", clip=("clip.wav", clip()))
    assert [answer.embeds[0].title for answer in world.answers()] == ["Night Ferry"]


async def test_expired_private_answer_is_not_made_public(world):
    world.before_next("count", lambda: world.skip_time(16 * 60))
    await world.alice.slash(world.channel, "library list")
    assert world.answers() == []


async def test_an_invite_stays_text_in_lists_refusals_and_the_names_of_files(world):
    await world.library.edit(1, title="discord.gg/x")
    await world.post(world.alice, world.channel, *[("a.wav", b"")] * 2, text=world.mention, title="discord.gg/x")
    said = [*world.answers(), answer_to(await world.manager.slash(world.channel, "library remove", song="#1"))]
    for command, options in (("library list", {}), ("chorus", {"song": "www.discord.gg/x and more and more"})):
        said.append(answer_to(await world.alice.slash(world.channel, command, **options)))
    assert [("discord\\.gg/x" in text_of(each), "discord.gg" in text_of(each)) for each in said] == [(True, False)] * 5


async def test_title_cannot_mention_or_format(world):
    await world.library.edit(1, title="@everyone **[x](https://a.b)** '; DROP TABLE songs; --", artist="<@1> -i")
    (answer,) = await mention_in(world, world.channel)
    assert "@\u200beveryone \\*\\*\\[x\\](https\\://a.b)\\*\\* '; DROP TABLE songs; --" in text_of(answer)
    assert world.requests("POST", "/messages")[-1].json["allowed_mentions"]["parse"] == []
    assert [each.filename for each in answer.attachments] == ["everyone-x-https-a-b-drop-table-songs.mp3"]
