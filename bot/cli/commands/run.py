"""`sabi run`."""

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import LibraryOption

MISCONFIGURED = 78  # EX_CONFIG, which tells a supervisor that starting again will not help.


def run(library: LibraryOption = None) -> None:
    """Start the Discord bot. It needs DISCORD_TOKEN, in the environment or in .env."""
    from bot.settings import load_settings

    try:
        settings = load_settings()
    except engine.SabiError as error:
        terminal.note(f"sabi: {error}")
        raise typer.Exit(MISCONFIGURED) from None
    from bot.service.lifecycle import serve

    raise typer.Exit(serve(settings))
