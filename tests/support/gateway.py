"""A stand-in for Discord's REST API and gateway on loopback, for running `sabi run` as a real process."""

import asyncio
import itertools
import json
import os
import socket
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from aiohttp import web

Json = dict[str, Any]

TOKEN = "loopback.stand-in.token"
APPLICATION = 900_000_000_000_000_001
EVERY_PERMISSION = str((1 << 50) - 1)
CONTENT_INTENT_ALLOWED, VOICE_MESSAGE = 1 << 19, 1 << 13
NOW = "2026-01-01T00:00:00+00:00"
PATIENCE_S = 300  # A first start compiles every kernel.


@dataclass
class Exchange:
    """One request to the bot, and what its answer shows now."""

    sent_at: float = field(default_factory=time.monotonic)
    acknowledged_at: float | None = None
    shown_at: float | None = None
    text: str = ""
    embed: Json = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    was_queued: bool = False

    @property
    def answered(self) -> bool:
        return self.shown_at is not None and not self.text.endswith("in the queue.")


class Gateway:
    """Each server has one channel, with the server's own id."""

    def __init__(self, *, servers: int = 1, content_intent: bool = True, close_with: int | None = None) -> None:
        self.servers = [(1000 + number) << 22 for number in range(servers)]
        self.identified: list[Json] = []
        self.commands: list[Json] = []
        self.downloads_allowed = asyncio.Event()
        self.downloads_allowed.set()
        self.downloads_begun = 0
        self.logins_left, self.logins_renewed_in_ms = 1000, 0
        self._content_intent, self._close_with = content_intent, close_with
        self._ids, self._sequence = itertools.count(APPLICATION + 1), itertools.count(1)
        self._files: dict[str, bytes] = {}
        self._exchanges: dict[str, Exchange] = {}
        self._linked: dict[str, Json] = {}
        self.posts: dict[str, Exchange] = {}
        """Messages that answer nothing."""
        self._sockets: dict[int, web.WebSocketResponse] = {}

    async def __aenter__(self) -> Self:
        api, hook = "/api/v10", "/api/v10/webhooks/{application}/token-{id}"
        application = web.Application(client_max_size=10 << 20)
        application.add_routes(
            [
                web.get("/", self._socket),
                web.get("/files/{id}", self._download),
                web.get(f"{api}/{{what:.+}}", self._look_up),
                web.put(f"{api}/applications/{{application}}/commands", self._register),
                web.post(f"{api}/interactions/{{id}}/{{token}}/callback", self._acknowledge),
                web.patch(f"{hook}/messages/@original", self._show),
                web.post(f"{api}/channels/{{channel}}/messages", self._show),
                web.patch(f"{api}/channels/{{channel}}/messages/{{id}}", self._show),
            ]
        )
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, backlog=1024).start()
        self.address = f"127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._runner.cleanup()

    @asynccontextmanager
    async def sabi_run(self, folder: Path, **settings: object) -> AsyncIterator["Process"]:
        """The real command in `folder`, with no settings but these and the addresses of this stand-in."""
        (folder / "temporary").mkdir(exist_ok=True)
        variables = {
            name: value
            for name, value in os.environ.items()
            if not name.upper().startswith(("SABI_", "DISCORD_")) and not name.upper().endswith("_PROXY")
        }
        variables |= {"DISCORD_TOKEN": TOKEN, "SABI_LIBRARY": str(folder / "library"), "SABI_LYRICS_MODEL": "off"}
        variables |= {name: str(value) for name, value in settings.items()} | {"TMPDIR": str(folder / "temporary")}
        variables |= {"SABI_API_URL": f"http://{self.address}/api/v10", "SABI_GATEWAY_URL": f"ws://{self.address}/"}
        with (folder / "output.log").open("wb") as log:
            child = await asyncio.create_subprocess_exec(
                sys.executable, "-m", "bot.cli", "run", cwd=folder, env=variables, stdout=log, stderr=log
            )
        try:
            yield Process(child, folder / "output.log")
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()

    async def voice_message(self, person: int, ogg: bytes, *, text: str = "") -> Exchange:
        """Send one by DM."""
        message = self._message(next(self._ids), person, person) | {"flags": VOICE_MESSAGE, "content": text}
        message["attachments"] = [self._attachment(ogg) | {"duration_secs": 10.0, "waveform": "AAAA"}]
        return await self._ask(0, "MESSAGE_CREATE", message)

    async def identify(self, person: int, server: int, audio: bytes) -> Exchange:
        """Run `/identify`."""
        attachment = self._attachment(audio)
        option, files = {"name": "clip", "type": 11, "value": attachment["id"]}, {attachment["id"]: attachment}
        return await self._command(person, server, "identify", option, resolved={"attachments": files})

    async def chorus(self, person: int, server: int, audio: bytes) -> Exchange:
        """Run `/chorus` on a file."""
        attachment = self._attachment(audio)
        option, files = {"name": "file", "type": 11, "value": attachment["id"]}, {attachment["id"]: attachment}
        return await self._command(person, server, "chorus", option, resolved={"attachments": files})

    async def identify_by_link(self, person: int, server: int, audio: bytes) -> Exchange:
        """Run `/identify` with the link to a message that has the file."""
        message = self._message(next(self._ids), server, person) | {"attachments": [self._attachment(audio)]}
        self._linked[f"channels/{server}/messages/{message['id']}"] = message
        link = f"https://discord.com/channels/{server}/{server}/{message['id']}"
        return await self._command(person, server, "identify", {"name": "link", "type": 3, "value": link})

    async def quiz(self, person: int, server: int) -> Exchange:
        """Run `/quiz` for one question. What it posts goes into `posts`."""
        return await self._command(person, server, "quiz", {"name": "questions", "type": 4, "value": 1})

    async def _command(self, person: int, server: int, name: str, option: Json, **more: Json) -> Exchange:
        command, number = {"id": "1", "name": name, "type": 1, "options": [option], **more}, next(self._ids)
        interaction = {
            "id": str(number),
            "application_id": str(APPLICATION),
            "type": 2,
            "token": f"token-{number}",
            "version": 1,
            "guild_id": str(server),
            "channel": _channel(server),
            "member": _member(person) | {"permissions": "0"},
            "attachment_size_limit": 10 << 20,
            "data": command,
        }
        return await self._ask(server, "INTERACTION_CREATE", interaction)

    async def end_session(self) -> None:
        """Make the first shard log in afresh."""
        await self._sockets[0].send_json({"op": 9, "d": False})

    def forget(self) -> None:
        """Drop the files and answers so far."""
        self._files.clear()
        self._linked.clear()
        self._exchanges.clear()

    async def _ask(self, server: int, event: str, payload: Json) -> Exchange:
        self._exchanges[payload["id"]] = exchange = Exchange()
        await self._dispatch((server >> 22) % self.identified[-1]["shard"][1], event, payload)
        return exchange

    async def _dispatch(self, shard: int, event: str, payload: Json) -> None:
        await self._sockets[shard].send_json({"op": 0, "t": event, "s": next(self._sequence), "d": payload})

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        connection = web.WebSocketResponse()
        await connection.prepare(request)
        await connection.send_json({"op": 10, "d": {"heartbeat_interval": 41_250}})
        async for frame in connection:
            received = json.loads(frame.data)
            if received["op"] == 1:
                await connection.send_json({"op": 11})
            elif received["op"] == 2:
                self.identified.append(received["d"])
                self.logins_left -= 1
                if self._close_with:
                    await connection.close(code=self._close_with)
                else:
                    await self._welcome(connection, *received["d"]["shard"])
        return connection

    async def _welcome(self, connection: web.WebSocketResponse, shard: int, shards: int) -> None:
        self._sockets[shard] = connection
        servers = [server for server in self.servers if (server >> 22) % shards == shard]
        ready = {
            "user": _user(APPLICATION),
            "guilds": [{"id": str(server), "unavailable": True} for server in servers],
            "session_id": "session",
            "resume_gateway_url": f"ws://{self.address}/",
            "shard": [shard, shards],
        }
        await self._dispatch(shard, "READY", ready)
        for server in servers:
            await self._dispatch(shard, "GUILD_CREATE", _guild(server))

    async def _look_up(self, request: web.Request) -> web.Response:
        if request.headers.get("Authorization") != f"Bot {TOKEN}":
            return _json({"message": "401: Unauthorized", "code": 0}, status=401)
        application = {"id": str(APPLICATION), "name": "Sabi", "description": "", "icon": None, "verify_key": ""}
        application |= {"bot_public": True, "bot_require_code_grant": False, "owner": _user(1)}
        logins = {"total": 1000, "remaining": self.logins_left, "reset_after": self.logins_renewed_in_ms}
        logins["max_concurrency"] = 1
        answers = {
            "users/@me": _user(APPLICATION),
            "users/@me/guilds": [_guild(server) for server in self.servers],
            "oauth2/applications/@me": application | {"flags": CONTENT_INTENT_ALLOWED * self._content_intent},
            "gateway/bot": {"url": f"ws://{self.address}/", "shards": 1, "session_start_limit": logins},
            f"applications/{APPLICATION}/commands": self.commands,
        }
        return _json((answers | self._linked)[request.match_info["what"]])

    async def _register(self, request: web.Request) -> web.Response:
        identity = {"id": "1", "application_id": str(APPLICATION), "description": ""}
        self.commands = [identity | command for command in await request.json()]
        return _json(self.commands)

    async def _download(self, request: web.Request) -> web.Response:
        self.downloads_begun += 1
        await self.downloads_allowed.wait()
        return web.Response(body=self._files[request.match_info["id"]])

    async def _acknowledge(self, request: web.Request) -> web.Response:
        self._exchanges[request.match_info["id"]].acknowledged_at = time.monotonic()
        return _json({"interaction": {"id": request.match_info["id"], "type": 2}})

    async def _show(self, request: web.Request) -> web.Response:
        """An answer takes the id of what it answers, so an edit finds the same exchange."""
        files = {}
        if request.content_type == "application/json":
            body = await request.json()
        else:
            form = await request.post()
            body = json.loads(str(form["payload_json"]))
            files = {part.filename: part.file.read() for part in form.values() if isinstance(part, web.FileField)}
        if not (number := str(request.match_info.get("id") or body.get("message_reference", {}).get("message_id", ""))):
            self.posts[number := str(next(self._ids))] = Exchange()
        exchange = self.posts.get(number) or self._exchanges[number]
        exchange.text, exchange.embed = body.get("content") or "", (body.get("embeds") or [{}])[0]
        exchange.files = files
        exchange.shown_at = time.monotonic()
        exchange.was_queued |= not exchange.answered
        return _json(self._message(int(number), int(request.match_info.get("channel", 1)), APPLICATION))

    def _attachment(self, data: bytes) -> Json:
        number = str(next(self._ids))
        self._files[number], url = data, f"http://{self.address}/files/{number}"
        return {"id": number, "filename": "voice-message.ogg", "size": len(data), "url": url, "proxy_url": url}

    @staticmethod
    def _message(number: int, channel: int, author: int) -> Json:
        empty: Json = {name: [] for name in ("attachments", "embeds", "mentions", "mention_roles")}
        sender = {"id": str(number), "channel_id": str(channel), "author": _user(author)}
        return empty | sender | {"type": 0, "content": "", "timestamp": NOW, "edited_timestamp": None}


@dataclass
class Process:
    """A running `sabi run`."""

    child: asyncio.subprocess.Process
    log: Path

    @property
    def output(self) -> str:
        return self.log.read_text()

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait for something that the bot is expected to bring about before it ends."""
        async with asyncio.timeout(PATIENCE_S):
            while not condition():
                if self.child.returncode is not None:
                    raise ChildProcessError(f"sabi run ended with status {self.child.returncode}:\n{self.output}")
                await asyncio.sleep(0.05)

    async def ready(self) -> None:
        await self.until(lambda: "Sabi is ready" in self.output)

    async def status(self) -> int:
        return await asyncio.wait_for(self.child.wait(), PATIENCE_S)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _json(value: object, status: int = 200) -> web.Response:
    """discord.py reads JSON only under this exact content type, and sends one at a time without a rate limit."""
    limit = {"X-Ratelimit-Limit": "1000", "X-Ratelimit-Remaining": "999", "X-Ratelimit-Reset-After": "1"}
    return web.Response(body=json.dumps(value).encode(), status=status, content_type="application/json", headers=limit)


def _user(number: int) -> Json:
    return {
        "id": str(number),
        "username": "someone",
        "discriminator": "0",
        "avatar": None,
        "bot": number == APPLICATION,
    }


def _member(number: int) -> Json:
    return {"user": _user(number), "roles": [], "joined_at": NOW, "flags": 0}


def _channel(server: int) -> Json:
    return {"id": str(server), "type": 0, "name": "general", "position": 0}


def _guild(server: int) -> Json:
    everyone = {"id": str(server), "name": "@everyone", "permissions": EVERY_PERMISSION}
    contents = {"roles": [everyone], "channels": [_channel(server)], "members": [_member(APPLICATION)]}
    return {"id": str(server), "name": "Covers", "unavailable": False, "member_count": 1} | contents
