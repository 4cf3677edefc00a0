"""The `sabi` command. Each subcommand has a module, and none loads a numeric library until it runs."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from bot.cli import terminal
from bot.cli.app import app
from bot.cli.arguments import shield_file_names
from engine import SabiError

INTERRUPTED = 130  # As shells report SIGINT.
# Sabi runs one job on each core, and a pool of BLAS threads inside each job would only fight the others.
THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit: with 0, with 1 if anything failed, or with 2 for a wrong call."""
    for name in THREAD_SETTINGS:
        os.environ.setdefault(name, "1")
    terminal.tolerate_any_encoding()
    try:
        app(shield_file_names(sys.argv[1:] if arguments is None else arguments), prog_name="sabi")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        if not isinstance(error, SabiError) and terminal.debugging():
            raise
        terminal.note(f"sabi: {terminal.cause(error)}")
        sys.exit(1)
    sys.exit(0)
