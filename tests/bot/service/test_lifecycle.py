"""`sabi run` as a real process, against a stand-in for Discord on loopback."""

import asyncio
import logging
import os
import shutil
import signal
import threading
from unittest.mock import AsyncMock, Mock

import aiohttp
import discord
import imageio_ffmpeg
import pytest
from discord.gateway import DiscordWebSocket
from discord.http import Route

from bot.chat.downloads import STREAM_ABOVE_BYTES
from bot.service import lifecycle, logins
from bot.service.logs import start_logging
from bot.settings import Settings
from engine import Library
from tests.support.discord_songs import as_opus, clip, playing_time_s, recording
from tests.support.gateway import APPLICATION, PATIENCE_S, TOKEN, Gateway, free_port


async def fetch(port, path):
    async with aiohttp.ClientSession() as session, session.get(f"http://127.0.0.1:{port}{path}") as response:
        return response.status, await response.text()


async def test_first_start_to_sigterm(tmp_path):
    port, private = free_port(), "words that nobody should log"
    settings = {"SABI_METRICS_PORT": port, "SABI_WORKERS": 1, "SABI_SHUTDOWN_GRACE_S": 180, "SABI_LOG_LEVEL": "debug"}
    async with Gateway() as gateway, gateway.sabi_run(tmp_path, **settings) as bot:
        await bot.ready()
        permissions = discord.Permissions(int(bot.output.split("permissions=")[1].split()[0]))
        assert f"client_id={APPLICATION}" in bot.output
        assert not (permissions & discord.Permissions.elevated()).value
        assert discord.Intents._from_value(gateway.identified[0]["intents"]).message_content
        assert await fetch(port, "/health") == (200, "ok\n")

        (song := tmp_path / "Ana - Blue Door.wav").write_bytes(recording(3))
        async with await Library.open(tmp_path / "library") as terminal:
            assert await terminal.count("twinkle") == 1
            await terminal.add(song)
        voice = await gateway.voice_message(7, as_opus(clip(3, 4)), text=private)
        await bot.until(lambda: voice.answered)
        assert voice.embed["title"] == "Blue Door"
        assert playing_time_s(voice.files["blue-door.mp3"]) > 5
        assert 'sabi_verdicts_total{verdict="match"} 1.0' in (await fetch(port, "/metrics"))[1]

        gateway.downloads_allowed.clear()
        streamed = clip(3, 4) + b"JUNK" + STREAM_ABOVE_BYTES.to_bytes(4, "little") + bytes(STREAM_ABOVE_BYTES)
        running = await gateway.identify(8, gateway.servers[0], streamed)
        await bot.until(lambda: gateway.downloads_begun == 2)
        waiting = await gateway.identify(9, gateway.servers[0], clip(3, 4))
        await bot.until(lambda: waiting.text == "You are number 1 in the queue.")
        bot.child.send_signal(signal.SIGTERM)
        await bot.until(lambda: waiting.answered)
        assert await fetch(port, "/health") == (503, "stopping\n")
        gateway.downloads_allowed.set()
        assert await bot.status() == 0
        assert (running.text, running.embed.get("title")) == ("", "Blue Door")
        assert waiting.text == "Sabi is restarting. Send that again in a minute."
        assert [secret for secret in (TOKEN, "token-", private, "Traceback") if secret in bot.output] == []
        assert list((tmp_path / "temporary").iterdir()) == []


async def test_rejected_token_ends_the_process_with_78_and_one_sentence(tmp_path):
    async with Gateway() as gateway, gateway.sabi_run(tmp_path, DISCORD_TOKEN="not.the.token") as bot:
        assert await bot.status() == 78
        assert bot.output.splitlines()[-1].startswith("Discord rejected the token: copy one from")
        assert [secret for secret in ("not.the.token", "Traceback") if secret in bot.output] == []


@pytest.mark.parametrize(("token", "sentence"), [(None, "There is no Discord token"), ("a b", "has spaces")])
async def test_missing_token_gets_one_sentence_and_makes_no_library(no_settings, tmp_path, capsys, token, sentence):
    async with Gateway() as gateway:
        settings = Settings(discord_token=token, library=tmp_path / "library", api_url=f"http://{gateway.address}")
        assert lifecycle.serve(settings) == 78
    (line,) = capsys.readouterr().err.splitlines()
    assert sentence in line
    assert not settings.library.exists()


@pytest.fixture
def in_process(no_settings, monkeypatch, stocked_library, tmp_path):
    """Runs the service's own loop here, less the warming, which the real process covers."""

    async def warm(_):
        pass

    async def run(gateway, **settings):
        monkeypatch.setattr(Route, "BASE", f"http://{gateway.address}/api/v10")
        monkeypatch.setattr(DiscordWebSocket, "DEFAULT_GATEWAY", lifecycle.yarl.URL(f"ws://{gateway.address}/"))
        monkeypatch.setattr(Library, "warm", warm)
        monkeypatch.setattr(lifecycle, "gc", Mock())
        await lifecycle.run(Settings(library=shutil.copytree(stocked_library, tmp_path / "library"), **settings), TOKEN)

    return run


@pytest.mark.parametrize(("code", "sentence"), [(4004, "rejected the token"), (4011, "SABI_SHARD_COUNT")])
async def test_gateway_that_refuses_for_good_is_a_settings_error(in_process, code, sentence):
    async with Gateway(close_with=code) as gateway:
        with pytest.raises(lifecycle.SettingsError, match=sentence):
            await in_process(gateway)


async def test_process_asks_only_for_its_shards_and_for_intents_that_are_switched_on(in_process, caplog):
    caplog.set_level(logging.WARNING)
    async with Gateway(content_intent=False, close_with=4010) as gateway:
        with pytest.raises(lifecycle.SettingsError, match="SABI_SHARD_IDS"):
            await in_process(gateway, shard_count=4, shard_ids="2")
    (identified,) = gateway.identified
    assert identified["shard"] == [2, 4]
    assert not discord.Intents._from_value(identified["intents"]).message_content
    assert "Message Content Intent" in caplog.text


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.01)


async def test_last_logins_of_the_day_are_left_unused_at_the_start_and_while_running(in_process, caplog, monkeypatch):
    monkeypatch.setattr(discord.Client, "before_identify_hook", AsyncMock())  # Its wait of 5 s.
    async with Gateway() as gateway:
        gateway.logins_left, gateway.logins_renewed_in_ms = 100, 50
        running = asyncio.create_task(in_process(gateway))
        await until(lambda: "Only 100 of today's 1000 logins" in caplog.text)
        assert gateway.identified == []
        gateway.logins_left = 101
        await until(lambda: gateway.identified)
        await gateway.end_session()
        with pytest.raises(lifecycle.SabiError, match="token would soon be reset"):
            await running
    assert gateway.logins_left == 100


async def test_crash_of_a_worker_costs_one_request_whose_author_is_told(in_process, tmp_path):
    (doomed := tmp_path / "doomed").touch()
    (ffmpeg := tmp_path / "ffmpeg").write_text(
        f"""#!/bin/sh
        [ $PPID != {os.getpid()} ] && rm {doomed} 2>/dev/null && kill -9 $PPID
        exec {imageio_ffmpeg.get_ffmpeg_exe()} "$@"
        """
    )
    ffmpeg.chmod(0o755)
    port = free_port()
    async with Gateway() as gateway:
        running = asyncio.create_task(
            in_process(gateway, ffmpeg=str(ffmpeg), workers=1, lyrics_model=None, metrics_port=port)
        )
        await until(lambda: gateway.identified)
        first, second = [await gateway.voice_message(person, clip()) for person in (7, 8)]
        await until(lambda: first.answered and second.answered)
        assert "it crashed, or ran out of memory" in first.text
        assert second.embed["title"] == "Night Ferry"
        assert "sabi_songs_outdated 0.0" in (await fetch(port, "/metrics"))[1]
        running.cancel()
        await asyncio.wait([running])


@pytest.mark.parametrize("shards", [1, 16])
def test_a_day_of_crashes_never_reaches_the_limit_nor_waits_long(shards):
    remaining, left_s, delays = 1000, 86_400, []
    while left_s > 0:
        limits = discord.SessionStartLimits(
            total=1000, remaining=remaining, reset_after=left_s * 1000, max_concurrency=1
        )
        delays.append(logins.login_delay_s(limits, shards))
        remaining -= shards * (delays[-1] < left_s)
        left_s -= delays[-1] + 10
    assert remaining >= 100
    assert delays[:10] == [0] * 10
    assert max(delays) < 250 * shards


def test_other_libraries_logs_lose_tokens_and_the_text_of_errors(no_settings, monkeypatch, capsys):
    monkeypatch.setattr(logging.root, "handlers", [])
    start_logging(Settings(log_level="warning"), TOKEN)
    logging.getLogger("discord.http").error("%s at /webhooks/1/abc/x", TOKEN, exc_info=ValueError("what they typed"))
    for name in ("discord", "bot", "engine"):
        logging.getLogger(name).setLevel(logging.NOTSET)
    assert capsys.readouterr().err.endswith("[token] at /webhooks/1/[token]/x\nValueError\n")


async def test_metrics_port_in_use_gets_a_sentence(in_process):
    async with Gateway() as gateway:
        with pytest.raises(lifecycle.SabiError, match="Change SABI_METRICS_PORT"):
            await in_process(gateway, metrics_port=gateway.address.split(":")[1])


def test_work_that_is_stuck_in_a_thread_does_not_keep_the_process_alive(no_settings, monkeypatch):
    released, exits = threading.Event(), []

    async def run(*_):
        threading.Thread(target=released.wait, args=[60]).start()

    for name, stand_in in {"run": run, "start_logging": Mock(), "ctypes": Mock(), "LINGER_S": 0.01}.items():
        monkeypatch.setattr(lifecycle, name, stand_in, raising=False)
    monkeypatch.setattr("os._exit", exits.append)
    lifecycle.serve(Settings(discord_token=TOKEN))
    released.set()
    assert exits == [0]
