"""What a server's managers can switch on. Everything is off until they do, and always off outside a server."""

from bot.app.rights import Asker, Rights
from engine import EVERYWHERE, Library

LEARN_HUMS, VOICE_PREVIEWS = "learn hums", "voice previews"


class Choices:
    """Every server's."""

    def __init__(self, library: Library, rights: Rights) -> None:
        self._preferences, self._rights = library.preferences, rights

    async def chosen(self, scope: int, choice: str) -> bool:
        """Whether a server has switched something on."""
        return scope != EVERYWHERE and bool(await self._preferences.get(scope, choice))

    async def choose(self, asker: Asker, choice: str, on: bool | None) -> bool:
        """Switch something, or with None leave it, and return whether it is now on."""
        await self._rights.require_manager(asker)
        if on is not None:
            await self._preferences.set(asker.scope, choice, on)
        return await self.chosen(asker.scope, choice)
