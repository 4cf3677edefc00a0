import discord
import pytest

from bot.chat.searching import NO_MATCH
from tests.support.discord_songs import clip, unknown_clip


def titles(messages):
    return [message.embeds[0].title for message in messages]


async def test_voice_message_by_dm_is_answered_as_a_reply(world):
    dm = world.alice.user.dm_channel
    question = await world.post_voice(world.alice, dm, clip())
    (answer,) = world.answers(dm)
    assert answer.embeds[0].title == "Night Ferry"
    assert answer.reference.message_id == question.id
    await world.alice.send_dm("https://example.invalid/song")
    assert "not switched links on" in world.answers(dm)[-1].content


async def test_channel_is_answered_only_while_it_listens(world):
    await world.post(world.alice, world.channel, ("a.wav", clip(2)))
    await world.listen()
    assert world.channel.mention in (await world.alice.slash(world.channel, "listen status")).response.content
    await world.restart()
    await world.post_voice(world.alice, world.channel, clip(1))
    await world.manager.slash(world.channel, "listen off")
    await world.post(world.alice, world.channel, ("a.wav", clip(2)))
    assert titles(world.answers()) == ["Night Ferry"]


async def test_thread_listens_with_its_channel_unless_turned_off(world):
    await world.listen()
    thread = world.thread_in(world.channel)
    await world.post(world.alice, thread, ("a.wav", clip(1)))
    await world.manager.slash(thread, "listen off")
    await world.post(world.alice, thread, ("a.wav", clip(2)))
    assert titles(world.answers(thread)) == ["Night Ferry"]


async def test_listening_channel_only_reacts_to_no_match_and_ignores_other_files(world):
    await world.listen()
    unknown = await world.post(world.alice, world.channel, ("a.wav", unknown_clip()))
    notes = await world.post(world.alice, world.channel, ("notes.txt", b"set list"))
    picture = await world.post(world.alice, world.channel, ("cat.png", clip()), width=64, height=64)
    assert [[str(each) for each in post.reactions] for post in (unknown, notes, picture)] == [[NO_MATCH], [], []]
    assert world.answers() == []


async def test_file_is_judged_by_its_content_not_its_name(world):
    await world.listen()
    await world.post(world.alice, world.channel, ("-cover.png", clip()))
    assert titles(world.answers()) == ["Night Ferry"]


async def test_opting_out_stops_automatic_answers_but_not_asked_ones(world):
    await world.listen()
    await world.alice.slash(world.channel, "listen opt-out")
    await world.post(world.alice, world.channel, ("a.wav", clip(1)))
    assert world.answers() == []
    await world.post(world.alice, world.channel, ("a.wav", clip(2)), text=world.mention)
    await world.alice.slash(world.channel, "listen opt-in")
    await world.post(world.alice, world.channel, ("a.wav", clip(1)))
    assert titles(world.answers()) == ["Paper Kites", "Night Ferry"]


async def test_bots_and_webhooks_are_ignored(world):
    await world.listen()
    robot = world.guild.add_member(world.env.create_user("robot", bot=True))
    await world.post(robot, world.channel, ("a.wav", clip()), text=world.mention)
    await world.guild.create_webhook(world.channel).send(world.mention, attachments=[("a.wav", clip())])
    assert world.answers() == []


async def test_mention_in_a_reply_points_to_the_clip_and_thanks_are_not_a_question(world):
    posted = await world.post(world.manager, world.channel, ("a.wav", clip()))
    await world.alice.send(world.channel, f"{world.mention} what is this?", reply_to=posted)
    await world.alice.send(world.channel, "thanks!", reply_to=world.answers()[0])
    assert titles(world.answers()) == ["Night Ferry"]


async def test_mention_of_the_bots_own_role_counts(world):
    guild = world.bot.get_guild(world.guild.id)
    role = guild.me.top_role
    role.tags = discord.RoleTags({"bot_id": guild.me.id})  # simcord leaves out what makes it the bot's own.
    await world.post(world.alice, world.channel, ("a.wav", clip()), text=role.mention)
    assert titles(world.answers()) == ["Night Ferry"]


async def test_forward_is_answered_from_its_snapshot(world):
    posted = await world.post(world.alice, world.guild.create_text_channel("other"), ("a.wav", clip()))
    await world.listen()
    forward = await world.alice.forward(posted, world.channel)
    await world.alice.context_menu(world.channel, "Identify song", forward)
    assert forward.attachments == []
    assert titles(world.answers()) == ["Night Ferry", "Night Ferry"]


async def test_each_of_several_attachments_gets_its_own_answer(world):
    files = [("one.wav", clip(1)), ("*notes.txt", b"set list"), ("two.wav", clip(2))]
    posted = await world.post(world.alice, world.channel, *files, text=world.mention)
    asked = await world.alice.context_menu(world.channel, "Identify song", posted)
    for first, notes, second in (world.answers()[:3], (asked.response, *asked.followups)):
        assert [(each.embeds[0].author.name, each.embeds[0].title) for each in (first, second)] == [
            ("one.wav", "Night Ferry"),
            ("two.wav", "Paper Kites"),
        ]
        assert notes.content.startswith(r"\*notes.txt: This file has no audio")


async def test_menu_on_a_message_without_a_clip_says_so_in_private(world):
    asked = await world.alice.context_menu(world.channel, "Identify hum", await world.alice.send(world.channel, "hi"))
    assert asked.response.ephemeral
    assert "no audio or video file" in asked.response.content


@pytest.mark.world(content_intent=False)
async def test_without_the_content_intent_everything_else_works_and_the_rest_says_why(world):
    assert not world.bot.intents.message_content
    for command in ("listen on", "library import-channel"):
        assert "Message Content intent" in (await world.manager.slash(world.channel, command)).response.content
    posted = await world.post(world.alice, world.channel, ("a.wav", clip(1)))
    await world.alice.send(world.channel, world.mention, reply_to=posted)
    await world.alice.context_menu(world.channel, "Identify song", posted)
    await world.post(world.alice, world.channel, ("a.wav", clip(2)), text=world.mention)
    hint, *answers = world.answers()
    assert "Apps > Identify song" in hint.content
    assert titles(answers) == ["Night Ferry", "Paper Kites"]
