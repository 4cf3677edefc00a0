"""The host's folders, and how the library stands."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.app import App


class Sources:
    """`App.sources`."""

    def __init__(self, app: App) -> None:
        self._app = app
