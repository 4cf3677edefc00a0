"""Asks AudD, a paid service, for a song that the library lacks."""

import json
import logging
from dataclasses import dataclass

import aiohttp

from bot.errors import BusyError, RequestError
from bot.settings import Settings

_log = logging.getLogger(__name__)

TIMEOUT_S = 20.0
BAD_TOKEN, NO_QUOTA, BAD_AUDIO, TOO_FAST = (900, 901, 903), (902, 904, 905), (300, 400, 500), 611  # Its error codes.
AWAY = "AudD is not answering just now. Try again later."


@dataclass(frozen=True)
class Found:
    """Any of these may be empty."""

    title: str
    artist: str
    album: str
    song_link: str


async def recognise(ogg: bytes, settings: Settings) -> Found | None:
    """None if it does not know the song."""
    assert settings.audd_token is not None
    form = aiohttp.FormData({"api_token": settings.audd_token.get_secret_value()})
    form.add_field("file", ogg, filename="clip.ogg", content_type="audio/ogg")
    try:
        timeout = aiohttp.ClientTimeout(TIMEOUT_S)
        async with aiohttp.request(
            "POST", settings.audd_url, data=form, timeout=timeout, allow_redirects=False
        ) as sent:
            answer = {"error": {"error_code": TOO_FAST}} if sent.status == 429 else json.loads(await sent.read())
        if answer.get("status") != "success":
            raise _refusal(answer["error"]["error_code"])
        result = answer["result"]
        return Found(*(str(result.get(name) or "") for name in Found.__annotations__)) if result else None
    except (aiohttp.ClientError, TimeoutError, ValueError, LookupError, AttributeError, TypeError) as error:
        raise RequestError(AWAY, code="audd_away") from error


def _refusal(code: object) -> Exception:
    """Its own message is not passed on, since that may quote the token."""
    if code == TOO_FAST:
        return BusyError("AudD has had too many requests from Sabi. Try again in a minute.")
    if code in BAD_AUDIO:
        return RequestError("AudD could not use that sound.", code="audd_refused")
    if code in BAD_TOKEN or code in NO_QUOTA:
        cause = "does not accept SABI_AUDD_TOKEN" if code in BAD_TOKEN else "has no requests left on this account"
        _log.warning("AudD %s (error %s).", cause, code)
        return RequestError(
            "Sabi's host needs to renew its AudD account. The host's log has the details.", code="audd_account"
        )
    return RequestError(AWAY, code="audd_away")
