"""Results in plain words, for Discord and the terminal alike."""

from bot.wording.languages import tr, tr_count
from engine import Match, Song

SAME_TEMPO = 0.025  # A smaller change is within what the matchers can measure.
A_CHANCE = 0.05  # Below this confidence, "same backing track" would claim what was not heard.
HEARD = {
    "fingerprint": "same backing track",
    "harmony": "a different arrangement",
    "melody": "same melody",
    "lyrics": "same words",
}


class Name(str):
    """A song's name among a sentence's values, which a front end may emphasise."""


def clock(seconds: float) -> str:
    """A time as a player shows it: 1:01, or 1:02:03."""
    minutes, second = divmod(int(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def span(start_s: float, end_s: float) -> str:
    """A stretch of time: 0:48–1:10."""
    return f"{clock(start_s)}–{clock(end_s)}"


def counted(count: int, noun: str) -> str:
    """A number with its noun: 1 song, 2,048 songs."""
    return tr_count(*forms_of(noun), count)


def forms_of(noun: str) -> tuple[str, str]:
    """The two messages that `counted` chooses from."""
    return f"{{count:,}} {noun}", f"{{count:,}} {noun}{'es' if noun.endswith('s') else 's'}"


def key_change(semitones: int) -> str:
    """A transposition that is not zero: 2 semitones down."""
    amount = counted(abs(semitones), "semitone")
    return tr("{amount} up", amount=amount) if semitones > 0 else tr("{amount} down", amount=amount)


def percent(confidence: float) -> str:
    """A probability, never rounded to certainty either way."""
    return "<1%" if confidence < 0.01 else f"{min(int(confidence * 100), 99)}%"


def song_name(song: Song) -> str:
    """The title and any artist, not yet escaped."""
    return f"{song.title} – {song.artist}" if song.artist else song.title


def release(song: Song) -> str:
    """Its album and year, as far as they are known: Thing a Week (2006)."""
    return f"{song.album} ({song.year})" if song.album and song.year else song.album or str(song.year or "")


def has_a_chance(match: Match) -> bool:
    """Whether a candidate is worth a row, and a description of what was heard."""
    return match.confidence >= A_CHANCE


def heard(match: Match) -> str:
    """What a clip shares with a song: same backing track, 2 semitones down, from 1:01."""
    if match.by_title:
        return tr("a like title")
    parts = [tr("the recording itself") if match.same_recording else tr(HEARD[match.method])]
    if match.method in ("fingerprint", "harmony"):  # Nobody hums in the song's key or tempo, so that is no news.
        if match.key_shift:
            parts.append(key_change(match.key_shift))
        if abs(change := match.tempo_ratio - 1) > SAME_TEMPO:
            parts.append(tr("{by:.0%} faster", by=change) if change > 0 else tr("{by:.0%} slower", by=-change))
    return tr(", ").join([*parts, tr("from {time}", time=clock(match.offset_s))])
