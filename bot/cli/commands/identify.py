"""`sabi identify`."""

from bot.cli.arguments import ClipsArgument, JsonOption, LibraryOption, StartOption
from bot.cli.rankings import search_clips


def identify(
    clips: ClipsArgument, start_s: StartOption = 0.0, as_json: JsonOption = False, library: LibraryOption = None
) -> None:
    """Name the song in any clip: a cover, karaoke, a hum."""
    search_clips(clips, lambda library, path: library.identify(path, start_s=start_s), as_json=as_json)
