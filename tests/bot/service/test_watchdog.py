import signal
import subprocess
import sys

import pytest

PROGRAM = """
import ctypes, signal, sys
from bot.service.watchdog import watched
with watched({grace_s}):
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    ctypes.PyDLL(None).system(b"kill -TERM $PPID; {then}")  # The GIL is held until the shell ends.
    signal.pause()
"""


@pytest.mark.parametrize(
    ("grace_s", "then", "status"), [(600, "true", 0), (0.1, "read line", -signal.SIGKILL)], ids=["answers", "is stuck"]
)
def test_sigterm_ends_the_process_whether_or_not_its_handler_can_run(grace_s, then, status):
    command = [sys.executable, "-c", PROGRAM.format(grace_s=grace_s, then=then)]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        assert process.wait(120) == status
