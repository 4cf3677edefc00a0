"""Results as the JSON objects that docs/terminal.md describes."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from engine import Added, Match, Ranking, Section, Song, Structure

Record = dict[str, object]


def song_record(song: Song) -> Record:
    """A library song."""
    facts = {"duration_s": round(song.duration_s, 2), "has_audio": song.has_audio}
    return (
        _identity(song)
        | facts
        | {"album": song.album, "year": song.year}
        | ({"original": True} if song.original else {})
    )


def added_record(added: Added) -> Record:
    """A song that was added, or that was there already."""
    extras: Record = {"copy_of": added.copy_of and added.copy_of.id, "updated": added.updated}
    always = song_record(added.song) | {"new": added.new, "warnings": added.warnings}
    return always | {key: value for key, value in extras.items() if value}


def ranking_record(ranking: Ranking) -> Record:
    """A verdict and its candidates. The keys after those appear only when they have something to say."""
    extras: Record = {
        "medley": [_match(part) for part in ranking.medley],
        "timeline": [_match(part) for part in ranking.timeline],
        "timed_out": ranking.timed_out,
        "advice": ranking.advice,
    }
    always: Record = {"verdict": ranking.verdict, "matches": [_match(match) for match in ranking.matches]}
    return always | {key: value for key, value in extras.items() if value}


def structure_record(structure: Structure, preview_file: str | None = None) -> Record:
    """A song's sections and its preview."""
    return {
        "duration_s": round(structure.duration_s, 2),
        "choruses": [_section(chorus) for chorus in structure.choruses],
        "repeats": [[_section(section) for section in group] for group in structure.repeats],
        "preview": {
            "start_s": round(structure.preview.start_s, 2),
            "end_s": round(structure.preview.end_s, 2),
            "file": preview_file,
        },
        "sections": [{"name": section.name} | _section(section.span) for section in structure.sections],
        "tempo_bpm": structure.tempo_bpm,
        "key": structure.key,
    } | ({"corrected": True} if structure.corrected else {})


def _identity(song: Song) -> Record:
    return {"id": song.id, "title": song.title, "artist": song.artist, "source": song.source}


def _match(match: Match) -> Record:
    record = _identity(match.song) | {
        "confidence": round(float(match.confidence), 4),
        "method": match.method,
        "offset_s": round(float(match.offset_s), 2),
        "key_shift": int(match.key_shift),
        "tempo_ratio": round(float(match.tempo_ratio), 3),
        "clip_start_s": round(float(match.clip_start_s), 2),
        "clip_end_s": round(float(match.clip_end_s), 2),
    }
    extras: Record = {
        "line": match.line,
        "line_transcribed": match.line_transcribed,
        "same_recording": match.same_recording,
    }
    extras |= {"by_title": match.by_title, "versions": [_identity(song) for song in match.versions]}
    return record | {key: value for key, value in extras.items() if value}


def _section(section: Section) -> Record:
    return {"start_s": round(section.start_s, 2), "end_s": round(section.end_s, 2), "key_shift": section.key_shift}
