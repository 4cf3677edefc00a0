"""`/health` and `/metrics` over HTTP, when the host sets a port for them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from bot.chat.client import Sabi
from bot.service.metrics import Metrics
from engine import SabiError

LAG_PROBE_S = 0.05  # A stall of 100 ms cannot fall between two probes.


@asynccontextmanager
async def monitored(bot: Sabi) -> AsyncIterator[None]:
    """Serve both for as long as the block runs."""
    host, port = bot.settings.metrics_host, bot.settings.metrics_port
    if port is None:
        yield
        return

    async def health(_: web.Request) -> web.Response:
        if bot.jobs.closing or not bot.connected:
            return web.Response(status=503, text="stopping\n" if bot.jobs.closing else "not connected\n")
        return web.Response(text="ok\n")

    async def metrics(_: web.Request) -> web.Response:
        with suppress(SabiError):  # The other figures matter most when the library is in trouble.
            bot.metrics.outdated.set(await bot.library.outdated())
        return web.Response(body=generate_latest(bot.metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    bot.metrics.servers.set_function(lambda: len(bot.guilds))
    bot.metrics.connected.set_function(lambda: bot.connected)
    application = web.Application()
    application.add_routes([web.get("/health", health), web.get("/metrics", metrics)])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    probe = asyncio.create_task(_measure_lag(bot.metrics))
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise SabiError(
                f"Metrics cannot be served on {host}:{port} ({error.strerror}). "
                "Change SABI_METRICS_PORT or SABI_METRICS_HOST."
            ) from error
        yield
    finally:
        probe.cancel()
        await runner.cleanup()


async def _measure_lag(metrics: Metrics) -> None:
    now = asyncio.get_running_loop().time
    while True:
        due = now() + LAG_PROBE_S
        await asyncio.sleep(LAG_PROBE_S)
        metrics.lag_s.observe(max(now() - due, 0))
