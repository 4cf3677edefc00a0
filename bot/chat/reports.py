"""What people said of Sabi's answers in a server: one report for each answer, and only the latest are kept."""

from dataclasses import asdict, dataclass

from bot.chat.client import Sabi
from engine import EVERYWHERE

REPORT = "report"
MOST_KEPT = 1000


@dataclass(frozen=True)
class Report:
    """Songs are ids. `answered` is None for no match, and `meant` for a song that the library lacks."""

    channel: int
    verdict: str
    answered: int | None
    meant: int | None

    @property
    def right(self) -> bool:
        """Whether Sabi was."""
        return self.answered == self.meant


async def file_report(bot: Sabi, scope: int, answer: int, person: int, report: Report) -> None:
    """In place of any earlier one on that message. Outside a server, nobody would read it: it is only counted."""
    bot.metrics.reports.labels(report.verdict, "right" if report.right else "wrong").inc()
    if scope != EVERYWHERE:
        await bot.library.preferences.set(scope, REPORT, asdict(report), answer, person=person)
        await bot.library.preferences.trim(scope, REPORT, MOST_KEPT)


async def reports_in(bot: Sabi, scope: int) -> dict[int, Report]:
    """By the id of the answer, the latest first."""
    return {answer: Report(**fields) for answer, fields in (await bot.library.preferences.of(scope, REPORT)).items()}
