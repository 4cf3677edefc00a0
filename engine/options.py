"""How a library works and how much it takes."""

from dataclasses import dataclass, replace

LONGEST_MIX_S = 3 * 3600.0


@dataclass(frozen=True)
class Limits:
    """Bounds on input, each set above real use."""

    file_bytes: int = 1 << 30
    duration_s: float = 1800.0
    notes: int = 100_000
    """In one score."""
    songs_per_scope: int = 5000
    """Like `bytes_per_scope`, this does not bind the songs that are visible everywhere."""
    bytes_per_scope: int = 20 << 30
    query_s: float = 10.0
    """The time budget of a search by sound, for each minute of the clip from one to five."""
    words_s: float = 60.0
    """The further time budget for transcribing a clip."""
    preview_cache_bytes: int = 64 << 20
    kept_bytes: int = 2 << 30
    """For all the files that are kept for a short time. Past it, the oldest expire early."""
    mix_s: float | None = None
    """Of a recording that is only searched, a window at a time. By default three hours, or a lowered `duration_s`."""
    read_s: float = 60.0
    """For reading one file's tags, picture or text. Like `read_bytes` of memory, it binds only a worker process."""
    read_bytes: int = 250 << 20

    @property
    def longest_clip_s(self) -> float:
        """How much of one file is searched."""
        if self.mix_s is not None:
            return self.mix_s
        return self.duration_s if self.duration_s < Limits.duration_s else max(self.duration_s, LONGEST_MIX_S)

    def for_clips(self) -> "Limits":
        """With room for a file of `longest_clip_s`, unless `file_bytes` has been changed."""
        room = max(1.0, self.longest_clip_s / self.duration_s) if self.file_bytes == Limits.file_bytes else 1
        return replace(self, file_bytes=int(self.file_bytes * room))


@dataclass(frozen=True)
class Options:
    """What `Library.open` can be told."""

    ffmpeg: str | None = None
    """A program to run instead of the shipped ffmpeg."""
    workers: int | None = None
    """How many analyses run at once. By default, one for each core, as far as the memory goes."""
    cluster: str | None = None
    """The address of a Dask scheduler to analyse on, and to share the searches of a large library."""
    lyrics_model: str | None = "openai/whisper-base"
    """A Whisper model's name, size or folder. None turns transcription off."""
    limits: Limits = Limits()
    processes: bool = False
    """Search and analyse in worker processes instead of threads, so that a native crash costs only one request."""
    memory: int | None = None
    """The bytes that all of the library's processes must fit in. By default, the machine's or the container's."""
