"""How the library stands and what it holds of a song, in plain words, for Discord and the terminal alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bot.wording.languages import tr
from bot.wording.phrases import clock, counted, release
from bot.wording.sections import tempo_and_key, timed

if TYPE_CHECKING:
    from engine.names import SongNames
    from engine.sources import Holdings, Info, Status

Facts = list[tuple[str, str]]
"""Labels with their values, which are not yet escaped."""


def size(count: int) -> str:
    """Bytes: 12.5 MiB."""
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.1f} MiB"


def status_facts(status: Status) -> Facts:
    """The counts that are not zero, after the number of songs."""
    counts = status.counts
    others = [
        (tr("Only a melody"), counts.melodies),
        (tr("Linked"), counts.linked),
        (tr("Missing"), counts.missing),
        (tr("Files waiting"), sum(source.waiting for source in status.sources)),
        (tr("Waiting for an upgrade"), status.outdated),
        (tr("Waiting for their words"), counts.untranscribed),
    ]
    return [(tr("Songs"), f"{counts.songs:,}"), *((label, f"{count:,}") for label, count in others if count)]


def song_facts(info: Info, names: SongNames) -> Facts:
    """Whatever is known, but for paths and the link to its post."""
    song, held, structure, listed = info.song, info.holdings, info.structure, tr(", ").join
    choruses = listed(map(timed, structure.choruses)) if structure else ""
    if structure and structure.corrected:
        choruses = tr("{choruses} (corrected)", choruses=choruses or tr("None"))
    tunes = [
        held.scores and counted(held.scores, "score"),
        held.taught and counted(held.taught, "taught tune"),
        held.hums and counted(held.hums, "confirmed hum"),
    ]
    facts = [
        (tr("Album"), release(song)),
        (tr("Length"), clock(song.duration_s)),
        (tr("Aliases"), listed([*names.aliases, *names.readings])),
        (tr("Tags"), listed(names.tags)),
        (tr("From"), tr("{file} (missing)", file=song.source) if song.missing else song.source),
        (tr("Audio"), _audio(held)),
        (tr("Features"), listed(held.features)),
        (tr("Words"), _words(held)),
        (tr("Tempo and key"), listed(tempo_and_key(structure)) if structure else ""),
        (tr("Choruses"), choruses),
        (tr("Melodies"), listed(each for each in tunes if each)),
        (tr("Version"), tr("Marked as the original") if song.original else ""),
    ]
    return [(label, value) for label, value in facts if value]


def _audio(held: Holdings) -> str:
    if not held.audio_bytes:
        return tr("Only a melody")
    return tr("{size}, linked", size=size(held.audio_bytes)) if held.linked else size(held.audio_bytes)


def _words(held: Holdings) -> str:
    lines = counted(len(held.lines), "line") + (f" ({held.language})" if held.language else "")
    states = {
        "given": tr("{lines}, from its files", lines=lines),
        "heard": tr("{lines}, transcribed", lines=lines),
        "waiting": tr("Not transcribed yet"),
        "failed": tr("Could not be transcribed"),
    }
    return states.get(held.words or "", "")
