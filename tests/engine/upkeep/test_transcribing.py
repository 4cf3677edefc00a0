import asyncio

import numpy as np
import pytest

from engine import Library, Limits, Options, WordsOffError
from engine.audio.synthesis import HUM, render_notes
from engine.formats.lines import Line
from engine.matchers.lyrics import Piece, Transcriber
from engine.registry import MATCHERS
from engine.search.corpus import Corpus
from engine.search.words import words_could_help
from engine.upkeep import transcribing
from tests.support.music import part, performance, song_file, write

VERSES = [
    ["copper kettles whistle in the orchard", "seventeen giraffes applaud the mayor"],
    ["velvet engines hum beneath the glacier", "marmalade is falling on the railway"],
    ["nobody has fed the purple lighthouse", "my umbrella dreams of being thunder"],
]


class StandIn:
    """Hears the same verses in any sound, and remembers which pieces it was asked for."""

    piece_count = staticmethod(Transcriber.piece_count)

    def __init__(self):
        self.asked, self.aside = [], []

    def transcribe(self, samples, number, **_):
        self.asked.append(number)
        texts = VERSES[number] + self.aside
        return Piece(
            tuple(Line(text, 30 * number + 8 * n, 30 * number + 8 * n + 6) for n, text in enumerate(texts)), "en"
        )


@pytest.fixture
def model(monkeypatch):
    stand_in = StandIn()
    monkeypatch.setattr(transcribing.Transcriber, "load", lambda *_, **__: stand_in)
    return stand_in


@pytest.fixture
async def library(tmp_path):
    async with await Library.open(tmp_path / "library", Options(limits=Limits(query_s=600))) as library:
        await library.add(song_file(tmp_path, 1))
        yield library


@pytest.fixture
def stranger(tmp_path):
    return write(tmp_path / "stranger.wav", performance(3))


async def transcribe(library, **how):
    return [(song.title, error) async for song, error in library.transcribe(**how)]


async def test_adding_never_transcribes_and_a_transcription_resumes_where_it_stopped(model, library):
    async def idle():
        if len(model.asked) == 2:
            raise asyncio.CancelledError

    assert (model.asked, await library.untranscribed()) == ([], 1)
    with pytest.raises(asyncio.CancelledError):
        await transcribe(library, idle=idle)
    assert await transcribe(library) == [("Song 1", None)]
    assert (model.asked, await library.untranscribed()) == ([0, 1, 2], 0)
    best = (await library.find("velvet engine hums beneath a glacier")).matches[0]
    assert (best.line, best.offset_s) == (VERSES[1][0], pytest.approx(30, abs=1))


async def test_a_clip_is_transcribed_only_when_unsure_and_there_are_words(model, library, stranger, tmp_path):
    assert (await library.identify(stranger)).verdict == "none"
    assert model.asked == []
    await transcribe(library)
    model.asked.clear()
    assert (await library.identify(write(tmp_path / "clip.wav", part(performance(1), 5, 8)))).verdict == "match"
    assert model.asked == []


async def test_a_stray_song_with_words_does_not_make_every_clip_wait(model, library):
    await transcribe(library)
    corpus, others = Corpus(library._store.indexes, 0, MATCHERS), list(range(2, 12))
    assert words_could_help(corpus, others)
    assert [words_could_help(corpus, best, share=2) for best in ([*others, 1], [*others[1:], 1])] == [False, True]


async def test_a_model_that_does_not_fit_is_left_out_with_a_line_in_the_log(model, library, stranger, caplog):
    await transcribe(library)
    model.asked.clear()
    async with await Library.open(library.folder, Options(limits=Limits(query_s=600), memory=300 << 20)) as small:
        assert (await small.identify(stranger)).verdict == "none"
    assert model.asked == []
    assert "Words are off because openai/whisper-base needs" in caplog.text


async def test_words_change_the_first_answer_and_are_not_stored(model, library, stranger, caplog):
    caplog.set_level("INFO")
    await transcribe(library)
    model.asked.clear()
    model.aside = ["a secret remark"]
    first = []

    async def on_first(ranking):
        first.append((ranking.verdict, list(model.asked)))

    ranking = await library.identify(stranger, on_first=on_first)
    assert (first, ranking.verdict, ranking.matches[0].method) == ([("none", [])], "match", "lyrics")
    assert len(model.asked) < 3
    stored = b"".join(file.read_bytes() for file in library.folder.rglob("*") if file.is_file())
    assert b"secret" not in stored + repr(ranking).encode() + caplog.text.encode()


async def test_without_a_model_everything_else_works_and_one_sentence_says_why(model, library, stranger, monkeypatch):
    await transcribe(library)
    await library.add(song_file(library.folder.parent, 2, "verse"))

    def fail(*_, **__):
        raise WordsOffError("Words are off because there is no network.")

    monkeypatch.setattr(transcribing.Transcriber, "load", fail)
    async with await Library.open(library.folder) as offline:
        assert await offline.words_off() == "Words are off because there is no network."
        assert (await offline.identify(stranger)).verdict == "none"
        assert (await offline.find(VERSES[0][1])).matches[0].song.title == "Song 1"
        with pytest.raises(WordsOffError):
            await transcribe(offline)


async def test_a_song_stays_waiting_when_it_is_ffmpeg_that_fails(model, library):
    async def idle():
        pass

    async with await Library.open(library.folder, Options(ffmpeg="no-such-program")) as broken:
        ((_, error),) = await transcribe(broken, idle=idle)
        assert ("cannot be run" in str(error), await transcribe(broken, idle=idle)) == (True, [])
    assert await transcribe(library) == [("Song 1", None)]


async def test_finding_a_line_says_when_no_song_has_words(model, library):
    assert "No song in the library has its words" in (await library.find(VERSES[0][0])).advice
    await transcribe(library)
    assert (await library.find("zzzz qqqq")).advice is None


async def test_a_lone_voice_that_is_not_singing_is_not_transcribed(model, library, tmp_path):
    await transcribe(library)
    model.asked.clear()
    drone = render_notes(np.array([[0.0, 6.0, 57.0]]), timbre=HUM)
    ranking = await library.identify(write(tmp_path / "drone.wav", drone))
    assert (ranking.verdict, ranking.advice is None, model.asked) == ("none", False, [])
