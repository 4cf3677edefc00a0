"""Ends this process a set time after SIGTERM, even if its interpreter is stuck and runs no signal handler.

Python writes the number of each signal to its wakeup descriptor from C, without the GIL. A small process reads them.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_WATCH = """
import os, select, signal, sys, time
parent, deadline = os.getppid(), None
while select.select([0], [], [], deadline and max(0, deadline - time.monotonic()))[0]:
    if not (numbers := os.read(0, 64)):
        sys.exit()
    if signal.SIGTERM in numbers or signal.SIGINT in numbers:
        deadline = deadline or time.monotonic() + float(sys.argv[1])
print("Sabi did not stop in time, so it is being killed. The library is safe against that.", file=sys.stderr)
os.kill(parent, signal.SIGKILL)
"""


@contextmanager
def watched(grace_s: float) -> Iterator[None]:
    """Within it, a SIGTERM or a Ctrl-C that has a Python handler is followed by SIGKILL after `grace_s`."""
    if sys.platform == "win32":  # Which has no SIGTERM to ignore: a process that is told to end is ended.
        yield
        return
    ignoring = "import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN)"  # A supervisor signals every process.
    command = [sys.executable, "-I", "-S", "-c", ignoring + _WATCH, str(grace_s)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as watcher:
        assert watcher.stdin is not None
        os.set_blocking(watcher.stdin.fileno(), False)
        earlier = signal.set_wakeup_fd(watcher.stdin.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)
