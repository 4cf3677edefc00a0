"""Libraries for the engine's tests, with no transcription."""

from engine import Library, Limits, Options
from tests.support.music import part, performance, write


async def opened(folder, **limits):
    # No test should depend on how busy the machine is.
    return await Library.open(folder, Options(lyrics_model=None, limits=Limits(query_s=600, **limits)))


async def named(library, folder, seed, form="verse", **how):
    """The title that a library gives to five seconds of a song, or None if it is not sure."""
    clip = write(folder / f"clip-{seed}.wav", part(performance(seed, form), 4, 5))
    ranking = await library.identify(clip, **how)
    return ranking.matches[0].song.title if ranking.verdict == "match" else None


async def titles(library, *query, **how):
    return [song.title for song in await library.songs(*query, **how)]
