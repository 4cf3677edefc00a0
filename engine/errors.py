"""The errors that Sabi raises on purpose. Each one prints as a sentence that a user can act on."""


class SabiError(Exception):
    """The root of every error that is meant to be shown to a user."""


class AudioError(SabiError):
    """A file cannot be read as sound, or is silent or too short."""


class NoTuneError(SabiError):
    """A clip has sound in it, but no melody to search for."""


class TextError(SabiError):
    """A text file's encoding cannot be told, or it is not text."""


class ScoreError(SabiError):
    """A MIDI or UltraStar file cannot be read, or has no melody."""


class LabelError(SabiError):
    """A label file or a typed list of times does not describe sections of the song."""


class LimitError(SabiError):
    """A request is past one of the stated limits."""


class QuotaError(LimitError):
    """A scope has no room for another song."""


class SongNotFoundError(SabiError):
    """No song with that id can be seen from this scope."""


class LibraryError(SabiError):
    """The library cannot be opened or changed."""


class ClusterError(LibraryError):
    """The cluster cannot take work for now: its scheduler or all of its workers are away."""


class CrashError(SabiError):
    """A worker process ended in the middle of a job."""


class WordsOffError(SabiError):
    """Transcription is turned off or cannot run."""
