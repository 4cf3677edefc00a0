"""Options that commands share, and file names as shells hand them over."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from bot.wording.text import parse_clock
from engine import SabiError

LARGEST_ID = 2**63 - 1  # SQLite's integers end here.
_SHIELD = "\0"  # No argument can hold it.


def _choose_library(folder: str | None) -> str | None:
    """The option is the setting, so it works before or after the command and reaches the bot too."""
    if folder is not None:
        if not folder:
            raise typer.BadParameter("Name a folder.")
        os.environ["SABI_LIBRARY"] = os.path.expanduser(unshielded(folder))  # noqa: PTH111 (Path raises on ~unknown)
    return folder


def unshielded(argument: str) -> str:
    """An argument as it was typed."""
    return argument.removeprefix(_SHIELD)


def parse_id(text: str) -> int:
    """The id of a song or a server."""
    if not re.fullmatch(r"[0-9]{1,19}", str(text)) or int(text) > LARGEST_ID:
        raise typer.BadParameter(f"{unshielded(text)!r} is not an id. `sabi list` shows the songs' ids.")
    return int(text)


def _parse_time(text: str) -> float:
    try:
        return parse_clock(str(text))  # A default comes through here too, as a number.
    except SabiError as error:
        raise typer.BadParameter(str(error)) from None


LibraryOption = Annotated[
    str | None,
    typer.Option(
        "--library",
        metavar="FOLDER",
        callback=_choose_library,
        help="The library. By default SABI_LIBRARY, or else your data folder.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object a line, and nothing else.")]
ServerOption = Annotated[
    int,
    typer.Option(
        "--server", metavar="ID", parser=parse_id, show_default=False, help="Work on a Discord server's songs."
    ),
]
StartOption = Annotated[
    float,
    typer.Option("--start", metavar="TIME", parser=_parse_time, show_default=False, help="Skip to a time: 90 or 1:30."),
]
SongArgument = Annotated[int, typer.Argument(metavar="ID", parser=parse_id, help="A song's id: see `sabi list`.")]
ClipsArgument = Annotated[
    list[str], typer.Argument(metavar="FILE", help="Clips, or links to them. - is standard input.")
]


def shield_file_names(arguments: Iterable[str]) -> list[str]:
    """Mark the files whose names start with a dash, so that they are not taken for options."""
    return [_SHIELD + word if word.startswith("-") and os.path.isfile(word) else word for word in arguments]  # noqa: PTH113


def expanded(arguments: Iterable[str]) -> list[str]:
    """File names, with wildcards filled in where the shell left them. A pattern that fits nothing stays as it is."""
    return [name for argument in map(unshielded, arguments) for name in _fitting(argument) or [argument]]


def _fitting(pattern: str) -> list[str]:
    if os.path.lexists(pattern):
        return [pattern]
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    # Brackets are far more often part of a name, as in "[Live] *.mp3", than a set of letters.
    names = glob.glob(pattern.replace("[", "[[]"), recursive=True) or glob.glob(pattern, recursive=True)  # noqa: PTH207
    return sorted(names)


def path_of(argument: str) -> Path:
    """The one file or folder that an argument names."""
    return Path(os.path.expanduser(unshielded(argument)))  # noqa: PTH111
