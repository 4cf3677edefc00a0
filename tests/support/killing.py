"""Runs a change to a library again and again, and kills it with SIGKILL one step later each time.

    python -m tests.support.killing CHANGE BEFORE OUT [FILE]

A step is an SQL statement that may write, or a change to a file. OUT/1, OUT/2... are the libraries that were left.
"""

import asyncio
import itertools
import os
import shutil
import signal
import sqlite3
import sys
from pathlib import Path

from engine import Library, Options
from engine.storage import migrations

FILE_EVENTS = {"os.rename", "os.remove", "shutil.copyfile"}
NEXT_FORMAT = "ALTER TABLE songs ADD COLUMN later TEXT;\nUPDATE songs SET later = title;\n"


async def change(name, folder, file):
    if name == "restore":
        await Library.restore(folder, file)
    async with await Library.open(folder, Options(lyrics_model=None)) as library:
        if name == "add":
            await library.add(file)
        elif name == "remove":
            await library.remove(1)
        elif name == "merge":
            await library.maintain()
        elif name == "upgrade":
            async for _ in library.upgrade(idle=lambda: asyncio.sleep(0)):
                pass


def die_at(step):
    steps, connect = itertools.count(1), sqlite3.connect

    def count():
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def traced(*arguments, **options):
        connection, last = connect(*arguments, **options), [None]

        def trace(sql):
            if sql != last[0] and sql.lstrip().startswith(("INSERT", "UPDATE", "DELETE", "ALTER", "COMMIT")):
                count()
            last[0] = sql

        connection.set_trace_callback(trace)
        return connection

    sqlite3.connect = traced
    sys.addaudithook(lambda event, _: event in FILE_EVENTS and count())


def main(name, before, out, file=None):
    if name == "migrate":
        migrations.MIGRATIONS += (NEXT_FORMAT,)
    for step in itertools.count(0):  # Step 0 runs to its end in this process, so the others start with warm kernels.
        folder = shutil.copytree(before, Path(out, str(step)))
        if not step:
            asyncio.run(change(name, folder, file))
        elif not (child := os.fork()):
            die_at(step)
            asyncio.run(change(name, folder, file))
            os._exit(0)
        elif (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            sys.exit(status)


if __name__ == "__main__":
    main(*sys.argv[1:])
