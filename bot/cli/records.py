"""Results as the JSON objects that docs/terminal.md describes."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from engine import Added, Match, Ranking, Section, Song, Structure
    from engine.names import SongNames
    from engine.sources import Change, Info, Source, Status

Record = dict[str, object]


def song_record(song: Song) -> Record:
    """A library song."""
    facts = {"duration_s": round(song.duration_s, 2), "has_audio": song.has_audio}
    return (
        _identity(song)
        | facts
        | {"album": song.album, "year": song.year, "missing": song.missing, "post": song.post}
        | ({"original": True} if song.original else {})
    )


def added_record(added: Added) -> Record:
    """A song that was added, or that was there already."""
    extras: Record = {"copy_of": added.copy_of and added.copy_of.id, "updated": added.updated}
    extras |= {"moved": added.moved, "better": added.better}
    always = song_record(added.song) | {"new": added.new, "warnings": added.warnings}
    return always | {key: value for key, value in extras.items() if value}


def change_record(change: Change) -> Record:
    """One thing that a scan did or found."""
    path = {"folder" if change.kind == "unreachable" else "file": str(change.path)} if change.path else {}
    song = added_record(change.added) if change.added else song_record(change.song) if change.song else {}
    error = {"error": str(change.error), "code": change.error.code} if change.error else {}
    return {"change": change.kind, **path, **song, **error}


def source_record(source: Source) -> Record:
    """A folder that is followed."""
    return asdict(source) | {"folder": str(source.folder)}


def status_record(status: Status) -> Record:
    """How the library stands."""
    counts = asdict(status.counts)
    waiting = {"files": sum(source.waiting for source in status.sources), "upgrades": status.outdated}
    waiting["transcription"] = counts.pop("untranscribed")
    return counts | {
        "shared": status.shared,
        "sources": [source_record(source) for source in status.sources],
        "waiting": waiting,
        "failed": [{"file": str(one.path), "error": one.reason, "retried": one.retried} for one in status.failed],
        "untranscribable": [_identity(song) for song in status.untranscribable],
        "disk_bytes": status.disk_bytes,
        "free_bytes": status.free_bytes,
    }


def info_record(info: Info, names: SongNames) -> Record:
    """All that is known of a song."""
    held = info.holdings
    return song_record(info.song) | {
        "aliases": names.aliases,
        "readings": names.readings,
        "tags": names.tags,
        "typed": sorted(names.typed),
        "files": [{"file": str(one.path), "part": one.part, "state": one.state} for one in held.files],
        "linked": held.linked,
        "audio_bytes": held.audio_bytes,
        "features": held.features,
        "words": {"state": held.words, "language": held.language, "lines": [asdict(line) for line in held.lines]},
        "structure": info.structure and structure_record(info.structure),
        "tunes": {"scores": held.scores, "taught": held.taught, "hums": held.hums},
    }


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
