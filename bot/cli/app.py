"""The list of commands."""

from typing import Annotated

import typer

from bot.cli.arguments import LibraryOption
from bot.cli.commands import (
    add,
    backup,
    check,
    chorus,
    demo,
    edit,
    find,
    hum,
    identify,
    info,
    label,
    listing,
    remove,
    restore,
    run,
    source,
    status,
    sync,
    teach,
    transcribe,
    upgrade,
    wanted,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("sabi", version("sabi-bot"))
        raise typer.Exit


@app.callback()
def sabi(
    library: LibraryOption = None,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Name the original of a cover, find a hummed tune, and play the chorus. Start with `sabi demo`."""


app.command()(run.run)
app.command()(demo.demo)
app.command()(add.add)
app.command()(sync.sync)
app.command()(identify.identify)
app.command()(hum.hum)
app.command()(chorus.chorus)
app.command()(find.find)
app.command()(teach.teach)
app.command()(transcribe.transcribe)
app.command("list")(listing.list_songs)
app.command()(info.info)
app.command()(status.status)
app.command()(edit.edit)
app.command()(remove.remove)
app.command()(wanted.wanted)
app.command()(check.check)
app.command()(upgrade.upgrade)
app.command()(backup.backup)
app.command()(restore.restore)
app.add_typer(source.app, name="source")
app.add_typer(label.app, name="label")
