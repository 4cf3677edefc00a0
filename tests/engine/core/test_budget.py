import numba

from engine.core import kernels
from engine.core.evidence import Budget


def test_compiling_a_kernel_does_not_spend_a_budget(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(kernels.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(kernels._COMPILER, "total_s", 0.0)
    kernels._watch_compiler()  # As the first use of any kernel does.
    budget = Budget(10)
    with numba.core.compiler_lock.global_compiler_lock:
        now[0] += 60
    assert not budget.spent()
    now[0] += 11
    assert (budget.spent(), budget.ran_out) == (True, True)
