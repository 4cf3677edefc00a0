"""What an upload calls itself, for a caller that has the message that it was posted in too."""

from pathlib import Path

from engine.audio.ffmpeg import Ffmpeg
from engine.formats.names import Tags, tags_of_name
from engine.formats.tags import read_tags


def names_of_upload(path: Path, name: str, ffmpeg: str) -> tuple[Tags, Tags]:
    """What its tags say, and what its name does. It parses the file, so call it through `Library.read`."""
    return read_tags(path, Ffmpeg(ffmpeg)), tags_of_name(name)
