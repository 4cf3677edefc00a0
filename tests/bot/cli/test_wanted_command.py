import asyncio

from tests.support.libraries import opened


def test_host_sees_every_list_and_dismisses(sabi, tmp_path):
    async def ask():
        async with await opened(tmp_path / "library") as library:
            for scope, person, title in ((5, 1, "Lanterns"), (5, 2, "lanterns"), (0, 1, "Kites\x1b[2J")):
                await library.wanted.ask(title, scope=scope, person=person, answer=1)

    assert "No song is on the wanted list" in sabi("wanted").err
    asyncio.run(ask())
    record = sabi("wanted", "--server", 5, "--json").record
    assert record.pop("asked_at").endswith("+00:00")
    assert record == {"id": 1, "server": 5, "title": "Lanterns", "artist": "", "link": "", "askers": 2}
    run = sabi("wanted", "--dismiss", 1, "--dismiss", 9)
    assert (run.status, "no entry 9" in run.err, "Lanterns" in run.out, "\x1b" in run.out) == (1, True, False, False)
    assert "Kites" in run.out
