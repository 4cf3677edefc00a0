import importlib
import sys

import pytest

CALLED = """
from engine.core.kernels import kernel
STEP = {step}
@kernel
def step(x):
    return x {sign} STEP
"""
CALLER = """
from engine.core.kernels import kernel
from cached.called import step
@kernel
def twice(x):
    return step(step(x))
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a package of two kernels afresh. Gives `twice(10)`, and whether it had to be compiled."""
    (package := tmp_path / "cached").mkdir()
    (package / "caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))

    def run(step=1, sign="+"):
        (package / "called.py").write_text(CALLED.format(step=step, sign=sign))
        importlib.invalidate_caches()
        try:
            twice = importlib.import_module("cached.caller").twice
            return twice(10), bool(twice._real().stats.cache_misses)
        finally:
            for name in ("cached", "cached.caller", "cached.called"):
                del sys.modules[name]

    return run


def test_a_kernel_is_compiled_again_only_when_something_that_it_calls_changes(run):
    assert [run(), run(), run(step=5), run(step=5, sign="-")] == [(12, True), (12, False), (20, True), (0, True)]


@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: data[:2000] + bytes(64) + data[2064:]])
def test_a_damaged_cache_costs_one_recompile(run, tmp_path, damage):
    run()
    for file in (tmp_path / "kernels").iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(12, True), (12, False)]


def test_a_cache_that_cannot_be_written_costs_only_the_compiling(run, tmp_path):
    (tmp_path / "kernels").write_text("A file is in the way.")
    assert [run(), run()] == [(12, True), (12, True)]
