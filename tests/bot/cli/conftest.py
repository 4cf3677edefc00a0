import json
import os
import shutil
from dataclasses import dataclass

import pytest

from bot.cli import main


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def record(self):
        (only,) = self.records
        return only


@pytest.fixture
def sabi(no_settings, monkeypatch, tmp_path, capsys):
    """Runs the command in this process and in `tmp_path`, where its library would be the folder `library`."""
    monkeypatch.setenv("SABI_LYRICS_MODEL", "off")

    def run(*arguments):
        monkeypatch.setenv("SABI_LIBRARY", str(tmp_path / "library"))
        with pytest.raises(SystemExit) as ending:
            main([os.fspath(each) if isinstance(each, os.PathLike) else str(each) for each in arguments])
        return Run(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def stocked(stocked_library, tmp_path):
    """Gives `sabi` the songs 1, Night Ferry by The Owls, and 2, Paper Kites by Marta."""
    shutil.copytree(stocked_library, tmp_path / "library")


@pytest.fixture
def write(tmp_path):
    """Writes a file, and returns the name that it was given."""

    def write_file(name, data):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
        return name

    return write_file
