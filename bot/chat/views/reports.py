"""The buttons that say whether an answer was right, the list to pick the right song from, and the managers' summary."""

from typing import Any

import discord
from discord.ui import Button, Item, Select

from bot.app.feedback import Report, Summary
from bot.chat.views.card import LONGEST_FIELD, Card
from bot.chat.views.markdown import escape
from bot.wording.languages import tr
from bot.wording.phrases import counted, song_name
from engine import Ranking

TYPED, ABSENT = "typed", "absent"
LISTED = 5  # With their links, these fill a field.
VERDICTS = {"match": "Sure answers", "maybe": "Unsure answers", "none": "No match"}


def report_buttons(ranking: Ranking, asker: int) -> list[Item[Any]]:
    """For an answer that has candidates."""
    named = ranking.verdict != "none"
    state = f"{asker}:{ranking.verdict}:{ranking.matches[0].song.id if named else 0}"
    return [
        Button(
            label=tr("Right") if named else tr("Not in the library"),
            emoji="✅" if named else "📭",
            custom_id=f"report:right:{state}",
            row=2,
        ),
        Button(
            label=tr("Wrong song") if named else tr("I know the song"),
            emoji="✏️",
            custom_id=f"report:wrong:{state}",
            row=2,
        ),
    ]


def picking_card(answer: discord.Message, state: str, answered: int) -> Card:
    """The rest of an answer's top ten, read from its own menu so that this works after a restart."""
    rows = (row for row in answer.components if isinstance(row, discord.ActionRow))
    menus = [item for row in rows for item in row.children if isinstance(item, discord.SelectMenu)]
    songs = {option.value.partition(":")[0]: option.label for menu in menus for option in menu.options}
    options = [discord.SelectOption(label=label, value=song) for song, label in songs.items() if song != str(answered)]
    options.append(discord.SelectOption(label=tr("Another song in the library…"), value=TYPED))
    options.append(discord.SelectOption(label=tr("It is not in the library"), value=ABSENT))
    return Card(tr("Which song is it?"), items=[Select(custom_id=f"meant:{answer.id}:{state}", options=options)])


def summary_card(summary: Summary, scope: int) -> Card:
    """How often Sabi named the song, how often the library lacked it, and the latest mistakes."""
    reports, songs = summary.reports, summary.songs
    if not reports:
        return Card(tr("Nobody has pressed **Right** or **Wrong song** under an answer here yet."))

    def name(song: int | None, nothing: str) -> str:
        return (
            nothing if song is None else escape(song_name(songs[song]), 44) if song in songs else tr("a removed song")
        )

    embed = discord.Embed(
        title=tr("Reports"), description=tr("Sabi was right in {share}.", share=_share(list(reports.values())))
    )
    for verdict, heading in VERDICTS.items():
        if each := [report for report in reports.values() if report.verdict == verdict]:
            share = counted(len(each), "report") if verdict == "none" else _share(each)  # It named nothing.
            embed.add_field(name=tr(heading), value=share)
    if missing := sum(report.missing for report in reports.values()):
        text = tr("{count}. `/library wanted` lists the songs that were asked for.", count=counted(missing, "report"))
        embed.add_field(name=tr("Not in the library"), value=text, inline=False)
    lines = [
        tr(
            "[Said](https://discord.com/channels/{scope}/{channel}/{answer}) {said}, but it was {meant}",
            scope=scope,
            channel=report.channel,
            answer=answer,
            said=name(report.answered, tr("no match")),
            meant=name(report.meant, tr("not in the library")),
        )
        for answer, report in summary.mistakes.items()
    ]
    while len("\n".join(lines)) > LONGEST_FIELD:
        lines.pop()
    if lines:
        embed.add_field(name=tr("Latest mistakes"), value="\n".join(lines), inline=False)
    return Card(embed=embed.set_footer(text=tr("People report mistakes more readily than right answers.")))


def _share(reports: list[Report]) -> str:
    right = sum(report.right for report in reports)
    return tr(
        "{right} of {count} ({share:.0%})",
        right=right,
        count=counted(len(reports), "report"),
        share=right / len(reports),
    )
