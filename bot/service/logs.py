"""Logging that holds no token and nothing that a person wrote."""

import logging
import re
import traceback

import discord

from bot.settings import Settings

_log = logging.getLogger(__name__)
_INTERACTION_TOKEN = re.compile(r"(/(?:webhooks|interactions)/\d+/)[^/\s]+")


class _Redacting(logging.Formatter):
    def __init__(self, token: str) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")
        self._token = token

    def format(self, record: logging.LogRecord) -> str:
        if record.exc_info and (error := record.exc_info[1]):
            record.exc_text = _without_message(error)
        return _INTERACTION_TOKEN.sub(r"\1[token]", super().format(record).replace(self._token, "[token]"))


def start_logging(settings: Settings, token: str) -> None:
    """Log to standard error. Other libraries stay above DEBUG, where they print whole messages and queries."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Redacting(token))
    level = logging.getLevelNamesMapping()[settings.log_level]
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("discord").setLevel(max(level, logging.INFO))
    for package in ("bot", "engine"):
        logging.getLogger(package).setLevel(level)


def log_failure(doing: str, error: BaseException) -> None:
    """Log an error that was not raised on purpose."""
    _log.error("%s failed with %s", doing, _without_message(error))


def _without_message(error: BaseException) -> str:
    """An error's kind and where it arose. Its message may quote what a person sent."""
    detail = ""
    if isinstance(error, discord.HTTPException):
        detail = f" (status {error.status}, code {error.code})"
    elif isinstance(error, OSError) and error.strerror:
        detail = f" ({error.strerror})"
    return f"{type(error).__name__}{detail}\n{''.join(traceback.format_tb(error.__traceback__))}".rstrip()
