"""Fixtures that more than one area uses. The bot's are imported late, so other tests do not pay for them."""

import asyncio
import os
import shutil

import pytest


def pytest_configure(config):
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    config.addinivalue_line("markers", "world(**options): settings, or content_intent, for the `world` fixture")


@pytest.fixture
def no_settings(monkeypatch, tmp_path):
    """Hides the developer's own token, settings and `.env`."""
    for name in list(os.environ):
        if name.upper().startswith(("SABI_", "DISCORD_")):
            monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def stocked_library(tmp_path_factory):
    """A library folder with the shared songs of `tests.support.discord_songs`. Copy it before changing it."""
    from tests.support.discord_songs import stock

    return asyncio.run(stock(tmp_path_factory.mktemp("stocked")))


@pytest.fixture
async def world(request, stocked_library, tmp_path, monkeypatch, no_settings):
    """The real bot and engine under simcord: see `tests.support.discord_world.World`."""
    from tests.support.discord_world import World

    marker = request.node.get_closest_marker("world")
    folder = shutil.copytree(stocked_library, tmp_path / "library")
    async with World.running(folder, monkeypatch, **(marker.kwargs if marker else {})) as running:
        yield running


@pytest.fixture
def site(monkeypatch):
    """A web server that links may lead to: see `tests.support.web`."""
    from tests.support import web

    web.stand_in_for_dns(monkeypatch.setattr)
    with web.running(web.PUBLIC) as running:
        yield running
