"""The errors that Sabi raises on purpose. Each one prints as a sentence that a user can act on."""

from typing import Any, Self


class Message(str):
    """An English sentence that remembers its template and its values, so that it can be said in another language.

    A value may be a `Message` itself. With no values, braces in the template are only text.
    """

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: object) -> Self:
        """Fill in the template's `{names}`."""
        message = super().__new__(cls, template.format(**values) if values else template)
        message.template, message.values = template, values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


class SabiError(Exception):
    """The root of every error that is meant to be shown to a user.

    Raise one as `AudioError("Send at least {least_s:g} seconds.", code="too_short", least_s=3)`.
    """

    code = "failed"
    """For programs. Each class has its own, and an error that a caller may want to tell apart has a narrower one."""

    def __init__(self, *args: object, code: str | None = None, **values: object) -> None:
        super().__init__(*((Message(str(args[0]), **values),) if values else args))
        self.code = code or self.code

    @property
    def message(self) -> Message:
        """The sentence, with its template."""
        return self.args[0] if self.args and isinstance(self.args[0], Message) else Message(str(self))

    @property
    def values(self) -> dict[str, Any]:
        """What the sentence was filled in with."""
        return self.message.values


class AudioError(SabiError):
    """A file cannot be read as sound, or is silent or too short."""

    code = "bad_audio"


class NoTuneError(SabiError):
    """A clip has sound in it, but no melody to search for."""

    code = "no_tune"


class TextError(SabiError):
    """A text file's encoding cannot be told, or it is not text."""

    code = "bad_text"


class ScoreError(SabiError):
    """A MIDI or UltraStar file cannot be read, or has no melody."""

    code = "bad_score"


class LabelError(SabiError):
    """A label file or a typed list of times does not describe sections of the song."""

    code = "bad_labels"


class LimitError(SabiError):
    """A request is past one of the stated limits."""

    code = "over_limit"


class QuotaError(LimitError):
    """A scope has no room for another song."""

    code = "over_quota"


class SongNotFoundError(SabiError):
    """No song with that id can be seen from this scope."""

    code = "song_not_found"


class LibraryError(SabiError):
    """The library cannot be opened or changed."""

    code = "library"


class ClusterError(LibraryError):
    """The cluster cannot take work for now: its scheduler or all of its workers are away."""

    code = "cluster_away"


class CrashError(SabiError):
    """A worker process ended in the middle of a job."""

    code = "crashed"


class WordsOffError(SabiError):
    """Transcription is turned off or cannot run."""

    code = "words_off"
