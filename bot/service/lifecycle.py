"""The life of the bot's process, from checking the token to a clean stop."""

import asyncio
import ctypes
import gc
import logging
import os
import platform
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import aiohttp
import discord
import yarl
from discord.gateway import DiscordWebSocket
from discord.http import Route

from bot.chat.client import Sabi
from bot.errors import SettingsError
from bot.service.endpoints import monitored
from bot.service.jobs import LAST_WORDS_S
from bot.service.logins import wait_for_logins
from bot.service.logs import start_logging
from bot.service.watchdog import watched
from bot.settings import Settings
from bot.wording.phrases import counted
from engine import EVERYWHERE, Library, SabiError

_log = logging.getLogger(__name__)

EXIT_FAILURE = 1
EXIT_SETTINGS = 78  # EX_CONFIG of sysexits.h: a supervisor should not start the bot again.
M_ARENA_MAX = -8  # Of glibc's malloc.h.
CLOSING_S = 3.0  # After the last answer, for closing the library and the connection.
LINGER_S = 2.0  # After that, for threads to end by themselves.
STARTER_DUE = "starter tunes due"
GET_A_TOKEN = (
    "copy one from Bot > Reset Token at https://discord.com/developers/applications, "
    "and put DISCORD_TOKEN=that-token in a file named .env."
)
NO_TOKEN = f"There is no Discord token: {GET_A_TOKEN}"
REJECTED_TOKEN = f"Discord rejected the token: {GET_A_TOKEN}"
GATEWAY_REFUSALS = {
    4004: REJECTED_TOKEN,
    4010: "Discord rejected the shards. Check SABI_SHARD_COUNT and SABI_SHARD_IDS.",
    4011: "The bot is in too many servers for its shards. Raise SABI_SHARD_COUNT, or unset it.",
}
LEAST_PERMISSIONS = discord.Permissions(
    view_channel=True,
    send_messages=True,
    send_messages_in_threads=True,
    embed_links=True,
    attach_files=True,
    read_message_history=True,
    add_reactions=True,
    send_voice_messages=True,
    connect=True,
    speak=True,
)


def serve(settings: Settings) -> int:
    """Run the bot until SIGTERM or Ctrl-C, and return the exit status."""
    status, earlier = 0, set(threading.enumerate())
    try:
        token = _token(settings)
        start_logging(settings, token)
        if settings.api_url:
            Route.BASE = settings.api_url.rstrip("/")
        if settings.gateway_url:
            DiscordWebSocket.DEFAULT_GATEWAY = yarl.URL(settings.gateway_url)
        if platform.libc_ver()[0] == "glibc":  # Else each new thread gets a heap, which keeps the memory it has freed.
            ctypes.CDLL(None).mallopt(M_ARENA_MAX, settings.slots)
        with watched(settings.shutdown_grace_s + LAST_WORDS_S + CLOSING_S):
            asyncio.run(run(settings, token))
    except SabiError as error:
        print(error, file=sys.stderr)
        status = EXIT_SETTINGS if isinstance(error, SettingsError) else EXIT_FAILURE
    if _outstay([thread for thread in threading.enumerate() if thread not in earlier and not thread.daemon]):
        _log.info("Leaving background work unfinished. It starts again with the bot.")
        os._exit(status)  # Python would wait for a merge, a download or a hung job. Each is safe against a kill.
    return status


def _outstay(threads: list[threading.Thread]) -> bool:
    end = time.monotonic() + LINGER_S
    for thread in threads:
        thread.join(max(0.0, end - time.monotonic()))
    return any(thread.is_alive() for thread in threads)


def _token(settings: Settings) -> str:
    if settings.discord_token is None:
        raise SettingsError(NO_TOKEN)
    token = settings.discord_token.get_secret_value()
    if not re.fullmatch(r"[!-~]+", token):
        raise SettingsError(f"DISCORD_TOKEN has spaces or other characters that no token has: {GET_A_TOKEN}")
    return token


async def run(settings: Settings, token: str) -> None:
    """Open the library and serve until a signal comes. Raises `SettingsError` if starting again would not help."""
    with _stop_on_signals() as stop:
        await _serve_until(stop, settings, token)


@contextmanager
def _stop_on_signals() -> Iterator[asyncio.Event]:
    """Not through the event loop's own handlers, which would take the wakeup descriptor from the watchdog."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    numbers = (signal.SIGTERM, signal.SIGINT)
    earlier = [signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set)) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)


async def _serve_until(stop: asyncio.Event, settings: Settings, token: str) -> None:
    async with await Library.open(settings.library, replace(settings.options(), processes=True)) as library:
        if library.created:  # Noted, since this start may end before the tunes are in.
            await library.preferences.set(EVERYWHERE, STARTER_DUE, True)
        async with Sabi(settings, library) as bot, monitored(bot):
            running, stopping = asyncio.create_task(_connect(bot, token)), asyncio.create_task(stop.wait())
            await asyncio.wait([running, stopping], return_when=asyncio.FIRST_COMPLETED)
            stopping.cancel()
            if stop.is_set():
                _log.info("Stopping, once the running requests are answered.")
            await bot.jobs.close()
            running.cancel()
            with suppress(asyncio.CancelledError):
                await running


async def _connect(bot: Sabi, token: str) -> None:
    try:
        await bot.login(token)
        invite = discord.utils.oauth_url(bot.application_id or 0, permissions=LEAST_PERMISSIONS)
        print(f"Invite Sabi to a server: {invite}", flush=True)
        await _prepare(bot)
        await wait_for_logins(bot)
        await bot.connect()
    except discord.LoginFailure:
        raise SettingsError(REJECTED_TOKEN) from None
    except discord.PrivilegedIntentsRequired:
        raise SabiError("Discord refused the message content intent. Start Sabi again to run without it.") from None
    except discord.ConnectionClosed as error:
        if error.code in GATEWAY_REFUSALS:
            raise SettingsError(GATEWAY_REFUSALS[error.code]) from None
        raise SabiError(f"Discord closed the connection with code {error.code}. Start Sabi again.") from None
    except (aiohttp.ClientError, discord.HTTPException, discord.GatewayNotFound, TimeoutError) as error:
        raise SabiError(f"Discord cannot be reached ({type(error).__name__}). Check the network.") from None


async def _prepare(bot: Sabi) -> None:
    """Everything slow, before the bot shows as online."""
    library = bot.library
    if not bot.intents.message_content:
        _log.warning(
            "Listening channels and /library import-channel are off. To use them, turn on Bot > Message Content "
            "Intent in the developer portal and start Sabi again."
        )
    _log.info("Warming up. The first start after installing takes longer, since it compiles the matchers.")
    if await library.preferences.get(EVERYWHERE, STARTER_DUE):
        _log.info("Added %s to the new library.", counted(len(await library.add_starter()), "starter tune"))
        await library.preferences.delete(EVERYWHERE, STARTER_DUE)
    await library.warm()
    gc.collect()
    gc.freeze()  # Else each full collection walks the compiler's objects, and stalls the event loop for over 0.1 s.

    @bot.listen()
    async def on_ready() -> None:
        songs = counted(await library.count(scope=EVERYWHERE), "song")
        print(f"Sabi is ready in {counted(len(bot.guilds), 'server')}, with {songs} in {library.folder}.", flush=True)
