"""The songs that people want, and telling them when one arrives."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.app import App


class Wanted:
    """`App.wanted`."""

    def __init__(self, app: App) -> None:
        self._app = app
