"""What a server's managers can switch on. Everything is off until they do, and always off outside a server."""

from bot.chat.client import Sabi
from engine import EVERYWHERE

LEARN_HUMS, VOICE_PREVIEWS = "learn hums", "voice previews"


async def chosen(bot: Sabi, scope: int, choice: str) -> bool:
    """Whether a server has switched something on."""
    return scope != EVERYWHERE and bool(await bot.library.preferences.get(scope, choice))
