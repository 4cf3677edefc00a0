"""Aliases, tags, and names in bulk."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.app import App


class Names:
    """`App.names`."""

    def __init__(self, app: App) -> None:
        self._app = app
