from engine.matchers.harmony import shortlist
from engine.matchers.vocals import index


async def test_warming_runs_the_scans_that_only_a_larger_library_needs(library, monkeypatch):
    ran = []
    for module in (shortlist, index):
        monkeypatch.setattr(module, "_scan", lambda *call, own=module._scan: ran.append(own) or own(*call))
    await library.warm()
    assert len(set(ran)) == 2
