"""The bot's own errors. Like the engine's, each has a code, and prints as a sentence that a user can act on."""

from engine import SabiError


class SettingsError(SabiError):
    """A setting is missing or cannot be used, so starting again would not help."""

    code = "bad_settings"


class RequestError(SabiError):
    """A request cannot be carried out as it was made.

    Discord takes its template for Markdown, so whatever a person wrote belongs in the values.
    """

    code = "bad_request"


class RightsError(RequestError):
    """Whoever asked may not do that."""

    code = "forbidden"


class BusyError(SabiError):
    """A request is turned away for now, and may be sent again later."""

    code = "busy"


class RateLimitError(BusyError):
    """One person has sent too many requests. Its value `wait_s` is the time until the next is taken."""

    code = "rate_limited"


class LinkError(SabiError):
    """A link may not be followed, or leads to nothing that can be used."""

    code = "bad_link"
