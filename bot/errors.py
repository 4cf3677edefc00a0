"""The bot's own errors. Like the engine's, each prints as a sentence that a user can act on."""

from engine import SabiError


class SettingsError(SabiError):
    """A setting is missing or cannot be used, so starting again would not help."""


class RequestError(SabiError):
    """A request cannot be carried out as it was made, or not by this person. Its sentence is Markdown."""


class BusyError(SabiError):
    """A request is turned away for now, and may be sent again later."""


class RateLimitError(BusyError):
    """One person has sent too many requests."""


class LinkError(SabiError):
    """A link may not be followed, or leads to nothing that can be used."""
