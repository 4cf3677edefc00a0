"""Who is asking, and which songs they may change."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from bot.errors import RightsError
from engine import EVERYWHERE, Library

MANAGER_ROLE = "manager role"
NEEDS_MANAGE_SERVER = "You need the Manage Server permission for that."


class Role(int):
    """A role's id among a sentence's values, which a front end may show by its name."""


@dataclass(frozen=True)
class Asker:
    """Who a request is from, with the rights that their front end has checked for this very request."""

    person: int = 0
    """0 for the host in the terminal."""
    scope: int = EVERYWHERE
    manages_server: bool = False
    roles: frozenset[int] = frozenset()
    is_host: bool = False
    on_wait: Callable[[int], Awaitable[None]] | None = None

    async def waiting(self, place: int) -> None:
        """Tell them their place in the queue, from 1."""
        if self.on_wait:
            await self.on_wait(place)


class Rights:
    """Anyone may search and listen. A server's managers change its own songs, and only the host the shared ones."""

    def __init__(self, library: Library) -> None:
        self._preferences = library.preferences

    async def require_manager(self, asker: Asker) -> None:
        """Raise `RightsError` unless they may change their scope: as the host, with Manage Server or by a role."""
        if asker.is_host:
            return
        if asker.scope == EVERYWHERE:
            raise RightsError("The library can only be changed from a server.")
        if asker.manages_server:
            return
        if (role := await self._preferences.get(asker.scope, MANAGER_ROLE)) is None:
            raise RightsError(NEEDS_MANAGE_SERVER)
        if role != asker.scope and role not in asker.roles:  # @everyone has the server's id.
            raise RightsError("You need the Manage Server permission or the {role} role for that.", role=Role(role))

    async def name_role(self, asker: Asker, role: int | None) -> None:
        """Let a role manage the server's songs, or with None, no role. The role itself does not give this right."""
        if not (asker.manages_server or asker.is_host):
            raise RightsError(NEEDS_MANAGE_SERVER)
        if role is None:
            await self._preferences.delete(asker.scope, MANAGER_ROLE)
        else:
            await self._preferences.set(asker.scope, MANAGER_ROLE, role)
