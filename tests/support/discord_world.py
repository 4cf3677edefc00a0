"""A server with the real bot in it, under simcord. Every use of simcord's private backend is here."""

import hashlib
import inspect
import tempfile
import threading
from contextlib import asynccontextmanager
from pathlib import Path

import discord
import simcord
from simcord import _dpy_internals
from simcord.backend import serializers
from simcord.backend.models import Overwrite
from simcord.enums import OverwriteType
from simcord.http.client import FakeHTTPClient

from bot.chat.client import Sabi
from bot.chat.timing import Timing
from bot.settings import Settings
from engine import Library
from engine.audio.ffmpeg import Ffmpeg
from tests.support import discord_songs

VOICE_MESSAGE = 1 << 13
CONTENT_INTENT_ALLOWED = discord.ApplicationFlags(gateway_message_content_limited=True).value
SETTLE_S = 50  # Room to compile kernels, yet under the bot's shortest chore, which would else count as busy.
_virtual_monotonic, _convert, _converted = _dpy_internals._clock_monotonic, Ffmpeg.convert, {}


def _convert_once(ffmpeg, path, **options):
    """What ffmpeg makes of the same bytes is shared between tests. Encoding a preview costs more than a search."""
    if not path.is_file():
        return _convert(ffmpeg, path, **options)
    key = ffmpeg, hashlib.sha256(path.read_bytes()).digest(), repr(options)
    if key not in _converted:
        _converted[key] = _convert(ffmpeg, path, **options)
    return _converted[key]


def _monotonic():
    """simcord's clock, for the event loop alone. It would reach a job's thread, but not the thread that times it."""
    in_loop = threading.current_thread() is threading.main_thread()
    return _virtual_monotonic() if in_loop else _dpy_internals.real_monotonic()


class World:
    """`guild` has `channel`, the ordinary member `alice`, and `manager`, who has Manage Server."""

    def __init__(self, env, library, settings, temporary):
        self.env, self.library, self.settings, self._temporary = env, library, settings, temporary
        self.guild, self.channel, self.alice, self.manager = self.new_server("Covers")

    @classmethod
    @asynccontextmanager
    async def running(cls, folder, monkeypatch, *, content_intent=True, timing=None, **settings):
        """The bot on the library in `folder`, with transcription off and any other `timing` and `settings`."""
        plain_info = FakeHTTPClient.application_info

        async def application_info(client):
            return await plain_info(client) | {"flags": CONTENT_INTENT_ALLOWED if content_intent else 0}

        monkeypatch.setattr(FakeHTTPClient, "application_info", application_info)
        monkeypatch.setattr(_dpy_internals, "_clock_monotonic", _monotonic)
        monkeypatch.setattr(Ffmpeg, "convert", _convert_once)
        (temporary := Path(folder).parent / "temporary").mkdir(exist_ok=True)
        monkeypatch.setattr(tempfile, "tempdir", str(temporary))
        chosen = Settings(**{"library": folder, "lyrics_model": None, "shard_count": 1, "workers": 2} | settings)
        approved = discord.Intents(message_content=content_intent)
        async with await Library.open(folder, chosen.options()) as library:
            # `simcord.run` must end in the task that began it, which a fixture does not.
            env = simcord.Env(
                Sabi(chosen, library, Timing(**timing or {})), approved_intents=approved, settle_timeout=SETTLE_S
            )
            await env.start()
            try:
                world = cls(env, library, chosen, temporary)
                await env.settle()
                yield world
            finally:
                await env.shutdown()

    @property
    def bot(self):
        return self.env.bot

    @property
    def mention(self):
        return self.bot.user.mention

    def new_server(self, name, **options):
        """Its guild, channel, ordinary member and manager."""
        guild = self.env.create_guild(name, **options)
        moderators = guild.create_role("Moderators", permissions=discord.Permissions(manage_guild=True))
        member = guild.add_member(self.env.create_user(f"member of {name}"))
        manager = guild.add_member(self.env.create_user(f"manager of {name}"), roles=[moderators])
        return guild, guild.create_text_channel("general"), member, manager

    def channel_without(self, *permissions):
        """A channel in which the bot lacks these."""
        denied = discord.PermissionOverwrite(**dict.fromkeys(permissions, False))
        return self.guild.create_text_channel("limited", overwrites={self.bot.user: denied})

    def voice_channel_closed_to(self, person):
        """One whose chat they see in the list, but which they may not connect to."""
        overwrite = Overwrite(person.id, OverwriteType.MEMBER, deny=discord.Permissions(connect=True).value)
        self.env.backend.create_channel(self.guild.id, f"closed to {person.id}", type=2, overwrites=[overwrite])
        return self.guild.channels[f"closed to {person.id}"]

    def thread_in(self, channel, *, private=False):
        kind = discord.ChannelType.private_thread if private else discord.ChannelType.public_thread
        self.env.backend.create_thread(channel.id, "thread", self.alice.id, type=kind.value)
        return channel.threads[-1]

    def add_to_thread(self, thread, person):
        self.env.backend.add_thread_member(thread.id, person.id)

    async def restart(self):
        """A new bot on the same library."""
        await self.env.restart_bot(Sabi(self.settings, self.library, self.bot.timing))

    async def add_song(self, seed, title, *, scope=None, artist=None):
        """Put a short composed song straight into this server's library, or another scope's."""
        (path := self._temporary.parent / f"{seed}.wav").write_bytes(discord_songs.recording(seed))
        scope = self.guild.id if scope is None else scope
        return (await self.library.add(path, scope=scope, title=title, artist=artist)).song

    async def listen(self, channel=None):
        return await self.manager.slash(channel or self.channel, "listen on")

    def before_next(self, method, action):
        """Call `action`, plain or async, when the bot next calls that method of the library, which then runs."""
        real = getattr(self.library, method)

        async def once(*args, **kwargs):
            delattr(self.library, method)
            if inspect.isawaitable(outcome := action()):
                await outcome
            return await real(*args, **kwargs)

        setattr(self.library, method, once)

    async def identify(self, data, *, by=None, channel=None, **options):
        """The answer to `/identify`."""
        asked = await (by or self.alice).slash(channel or self.channel, "identify", clip=("clip.wav", data), **options)
        return answer_to(asked)

    async def titles(self):
        """Of this server's own songs."""
        return [song.title for song in await self.library.songs(scope=self.guild.id, own=True)]

    def post_now(self, author, channel, *files, text="", voice=False, **fields):
        """Post (name, bytes) files without waiting for the bot. `fields` are set on each attachment."""
        backend = self.env.backend
        attachments = [stored | fields for stored in backend.store_attachments(channel.id, files)]
        flags = VOICE_MESSAGE if voice else 0
        return backend.create_message(channel.id, author.id, text, attachments=attachments, flags=flags).id

    async def post(self, author, channel, *files, **options):
        """Post, let the bot finish, and return the message as it then stands."""
        posted = self.post_now(author, channel, *files, **options)
        await self.env.settle()
        return next(message for message in channel.history() if message.id == posted)

    async def post_voice(self, author, channel, wav):
        ogg = ("voice-message.ogg", discord_songs.as_opus(wav))
        return await self.post(author, channel, ogg, voice=True, duration_secs=6.0, waveform="AAAA")

    def delete_now(self, channel, message_id):
        self.env.backend.delete_message(channel.id, message_id)

    def skip_time(self, seconds):
        """Move Discord's clock while the bot is in the middle of something."""
        self.env.backend.advance_clock(seconds)

    def remove_bot(self, guild, *, noticed=True):
        self._left = self.env.backend.guilds[guild.id]
        if noticed:
            self.env.backend.remove_guild(guild.id)
        else:
            del self.env.backend.guilds[guild.id]

    def keep_only_commands(self, guild, monkeypatch):
        """Interactions still come from the server, but the bot user is not in it."""
        plain = FakeHTTPClient.get_guilds

        async def get_guilds(*args, **kwargs):
            return [each for each in await plain(*args, **kwargs) if int(each["id"]) != guild.id]

        monkeypatch.setattr(FakeHTTPClient, "get_guilds", get_guilds)
        self.bot._connection._remove_guild(self.bot.get_guild(guild.id))

    def new_session(self, guild):
        """As after a new gateway session, the client gets new objects for the server and its channels."""
        backend = self.env.backend
        payload = serializers.guild_create_payload(backend, backend.guilds[guild.id])
        self.bot._connection._add_guild_from_data({"id": payload["id"], "unavailable": True})
        return lambda **changes: backend.emit("GUILD_CREATE", payload | {"unavailable": False} | changes)

    def outage(self, guild):
        del self.env.backend.guilds[guild.id]
        self.env.backend.emit("GUILD_DELETE", {"id": str(guild.id), "unavailable": True})

    def invite_back(self):
        """To the server that it was last removed from."""
        backend = self.env.backend
        backend.guilds[self._left.id] = self._left
        self._left.channel_ids.clear()
        backend.emit("GUILD_CREATE", serializers.guild_create_payload(backend, self._left))

    def answers(self, channel=None):
        """The bot's public messages there, oldest first."""
        history = (channel or self.channel).history()
        return [message for message in history if message.author.id == self.bot.user.id and not message.flags.ephemeral]

    def file(self, message, suffix):
        """The bytes of the message's one attachment with that ending."""
        (attachment,) = [each for each in message.attachments if each.filename.endswith(suffix)]
        return self.env.backend.cdn.get(attachment.url)

    def requests(self, method, path_ending):
        """The bot's REST calls so far."""
        return [
            entry for entry in self.env.http_requests if entry.method == method and entry.path.endswith(path_ending)
        ]

    def temporary_files(self):
        return list(self._temporary.rglob("*"))


def answer_to(asked):
    """The response, or the private message that took its place."""
    return asked.response or asked.followups[-1]


def text_of(message):
    """Everything that a person can read in a message, but for its controls."""
    parts = [message.content]
    for embed in message.embeds:
        parts += [embed.author.name, embed.title, embed.description, embed.footer.text]
        parts += [f"{field.name}\n{field.value}" for field in embed.fields]
    return "\n".join(filter(None, parts))


def controls_of(message):
    """A message's buttons and menus."""
    return [control for row in getattr(message, "message", message).components for control in row.children]
