"""A program that prints a line whenever some folders change: `watcher.py LIBRARY FOLDER...`.

Setting up a watch walks every folder with the interpreter's lock held, so the bot leaves it to this process. It ends
when its standard input closes.
"""

import os
import sys
import threading
from pathlib import Path

import watchfiles

QUIET_MS, LONGEST_MS = 1000, 10_000  # A burst of changes is told once it has paused, or has gone on so long.


def main(library: str, *folders: str) -> None:
    """Changes inside the library do not count, unless a folder is there."""

    def counts(_: object, path: str) -> bool:
        return not Path(path).is_relative_to(library) or any(map(Path(path).is_relative_to, inside))

    def end_with_the_bot() -> None:
        sys.stdin.read()
        os._exit(0)

    inside = [folder for folder in folders if Path(folder).is_relative_to(library)]
    threading.Thread(target=end_with_the_bot, daemon=True).start()
    for _ in watchfiles.watch(
        *folders, watch_filter=counts, step=QUIET_MS, debounce=LONGEST_MS, ignore_permission_denied=True
    ):
        print(flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
