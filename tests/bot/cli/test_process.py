"""What only a real process shows: imports, signals, pipes and encodings."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import discord_songs as songs

ROOT = Path(__file__).parents[3]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture
def start(no_settings, tmp_path):
    def start_process(*arguments, python=("-m", "bot.cli"), stdout=subprocess.PIPE, stderr=subprocess.PIPE, **settings):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "SABI_LIBRARY": "library", "SABI_LYRICS_MODEL": "off"}
        command = [sys.executable, *python, *arguments]
        return subprocess.Popen(command, env=environment | settings, stdout=stdout, stderr=stderr)

    # A background job ignores Ctrl-C, and its children would inherit that. They do not inherit a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield start_process
    signal.signal(signal.SIGINT, before)


def test_help_loads_no_numeric_library(start):
    out, imports = start("--help", python=("-X", "importtime", "-m", "bot.cli")).communicate()
    loaded = {line.rpartition("|")[2].strip() for line in imports.decode().splitlines()}
    assert (b"identify" in out, "typer" in loaded) == (True, True)
    assert not loaded & {"numpy", "scipy", "numba", "onnxruntime", "PIL", "discord", "pydantic"}


def test_blas_gets_one_thread_unless_the_host_chose(sabi, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    sabi("--help")
    assert (os.environ["OPENBLAS_NUM_THREADS"], os.environ["MKL_NUM_THREADS"]) == ("1", "3")


def test_an_ascii_terminal_gets_escapes(start, sabi, stocked):
    sabi("edit", 1, "--title", "夜")
    out, err = start("remove", "1", PYTHONIOENCODING="ascii").communicate()
    assert (out.strip(), err) == (rb"Removed 1, \u591c - The Owls", b"")


@posix_only
def test_a_closed_pipe_ends_the_command_in_silence(start, stocked):
    with start("identify", "--json", *["missing.wav"] * 200) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


@posix_only
def test_ctrl_c_clears_the_progress_bar_and_keeps_it_out_of_a_pipe(start, stocked, write):
    screen, terminal = os.openpty()
    clips = [write("clip.wav", songs.clip())] * 2000
    with start("identify", "--json", *clips, stderr=terminal, TERM="xterm") as process:
        os.close(terminal)
        assert process.stdout.readline().startswith(b'{"file": "clip.wav", "verdict": "match"')
        process.send_signal(signal.SIGINT)
        shown = b""
        with os.fdopen(screen, "rb", buffering=0) as display, suppress(OSError):  # How Linux ends a terminal.
            while chunk := display.read(4096):
                shown += chunk
        assert process.wait() == 130
    assert (b"Listening" in shown, b"/2000" in shown, b"\x1b[?25h" in shown) == (True, True, True)
    assert (b"Traceback" in shown, b"verdict" in shown) == (False, False)


def test_run_refuses_a_wrong_setting_with_the_status_that_stops_restarts(sabi, monkeypatch):
    monkeypatch.setenv("SABI_WORKERS", "many")
    run = sabi("run")
    assert (run.status, len(run.err.splitlines()), "SABI_WORKERS" in run.err) == (78, 1, True)


def test_the_demo_gets_all_three_jobs_right_and_leaves_no_library(sabi, tmp_path):
    run = sabi("demo", "--out", "kept")
    assert (run.status, run.err) == (0, "")
    assert "cover.wav: Night Ferry – The Sine Waves (same backing track, 2 semitones down" in run.out
    assert "All three are right" in run.out
    assert {"hum.wav", "Paper Lanterns.map.png"} <= {file.name for file in (tmp_path / "kept").iterdir()}
    assert not (tmp_path / "library").exists()
