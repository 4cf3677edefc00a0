"""How long the bot waits for things by itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    choosing_s: float = 25.0
    humming_s: float = 75.0
    alone_s: float = 30.0
    """For the last listener to come back from a dropped connection."""
    upkeep_s: float = 60.0
    retries_s: tuple[float, ...] = (2.0, 10.0)
    """Before each further try at an import's download. After the last, the import pauses."""
    give_up_s: float = 86_400.0
    """One file that Discord fails to serve for so long is lost, and must not hold up the rest of an import."""
