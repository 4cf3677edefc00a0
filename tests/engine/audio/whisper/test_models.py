import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from engine.audio.decoding import RATE
from engine.audio.whisper import Piece, Transcriber, memory_needed, models, prepare
from engine.errors import WordsOffError
from tests.support.speech import write_toy_whisper

hub = pytest.importorskip("huggingface_hub", reason="The lyrics extra is not installed.")
NOISE = np.random.default_rng(0).normal(0, 0.1, 3 * RATE).astype(np.float32)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache" / "models"


@pytest.fixture
def official(tmp_path):
    return write_toy_whisper(tmp_path / "official")


@pytest.fixture(autouse=True)
def downloads(official, monkeypatch):
    """Stands in for the hub, and lists what was asked of it."""
    asked = []

    def download(name, file, *, revision, local_dir):
        asked.append((name, revision))
        local_dir.mkdir(parents=True, exist_ok=True)
        if not (local_dir / file).exists():
            shutil.copy(official / file, local_dir)

    monkeypatch.setattr(hub, "hf_hub_download", download)
    return asked


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_size_is_downloaded_once_and_only_the_converted_copy_is_kept(downloads, cache):
    Transcriber.load("base")
    assert Transcriber.load("openai/whisper-base").transcribe(NOISE, 0).language == "en"
    assert downloads == [("openai/whisper-base", "e37978b90ca9030d5170a5c07aadb050351a65bb")] * 4
    assert [path.name for path in cache.iterdir() if path.is_dir()] == ["openai--whisper-base"]


def test_a_prepared_model_needs_less_memory_and_no_second_download(downloads):
    assert (
        0
        == memory_needed("no model")
        < memory_needed("tiny")
        < memory_needed("base")
        < memory_needed("someone/whisper-small-ja")
    )
    before = memory_needed("base")
    assert downloads == []
    assert (prepare("base") / "model.bin").is_file()
    assert 0 < memory_needed("base") < before
    Transcriber.load("base")
    assert len(downloads) == 4


def test_weights_are_quantised_as_ctranslate2_does(official):
    from ctranslate2.specs.common_spec import LinearSpec
    from safetensors.numpy import load_file

    layer = LinearSpec()
    layer.weight = load_file(official / "model.safetensors")["model.decoder.embed_tokens.weight"]
    layer.validate()
    layer.optimize(quantization="int8")
    converted = (prepare("base") / "model.bin").read_bytes()
    assert converted.count(layer.weight.to_bytes()) == converted.count(layer.weight_scale.to_bytes()) == 1


def test_loads_at_the_same_time_share_one_download(downloads):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(Transcriber.load, ["base"] * 3))
    assert len(downloads) == 4


def test_local_folders_of_either_layout_need_no_hub(official, downloads, cache):
    first = Transcriber.load(str(official))
    (converted,) = (path for path in cache.iterdir() if path.is_dir())
    assert Transcriber.load(str(converted)).transcribe(NOISE, 0) == first.transcribe(NOISE, 0)
    assert downloads == []


def test_an_interrupted_conversion_leaves_no_model_and_the_next_load_finishes(cache, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("engine.audio.whisper.models._checksums", raising(KeyboardInterrupt()))
        with pytest.raises(KeyboardInterrupt):
            Transcriber.load("base")
    assert not (cache / "openai--whisper-base").exists()
    assert Transcriber.load("base").transcribe(NOISE, 0).language == "en"


def test_a_cached_model_with_one_byte_changed_is_made_again(cache):
    Transcriber.load("base")
    weights = cache / "openai--whisper-base" / "model.bin"
    good = weights.read_bytes()
    weights.write_bytes(good[:5000] + bytes([good[5000] ^ 1]) + good[5001:])
    Transcriber.load("base")
    assert weights.read_bytes() == good


@pytest.mark.parametrize("file", ["model.safetensors", "config.json", "tokenizer.json"])
def test_a_damaged_download_is_reported_and_not_kept(official, file):
    good = (official / file).read_bytes()
    (official / file).write_bytes(good[: len(good) // 2])
    with pytest.raises(WordsOffError, match="damaged"):
        Transcriber.load("base")
    (official / file).write_bytes(good)
    assert Transcriber.load("base").transcribe(NOISE, 0).language == "en"


def test_a_damaged_converted_folder_is_reported(official, cache, tmp_path):
    Transcriber.load(str(official))
    (converted,) = (path for path in cache.iterdir() if path.is_dir())
    (converted / "model.bin").write_bytes((converted / "model.bin").read_bytes()[:3000])
    with pytest.raises(WordsOffError, match="damaged"):
        Transcriber.load(str(converted))


def test_no_network_is_one_sentence(monkeypatch):
    monkeypatch.setattr(hub, "hf_hub_download", raising(ConnectionError("refused")))
    with pytest.raises(WordsOffError, match=r"^Words are off because .* check the network[^.]*\.$"):
        Transcriber.load("base")


def test_no_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(models, "find_spec", lambda _: None)
    with pytest.raises(WordsOffError, match=r"\[lyrics\]"):
        Transcriber.load("base")


@pytest.mark.parametrize("name", ["", "huge", "/no/such/folder", "../x", "a\0b"])
def test_a_wrong_name_never_reaches_the_hub(name, downloads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(WordsOffError, match="not a folder or a model"):
        Transcriber.load(name)
    assert downloads == []


def test_a_folder_without_a_model_says_what_it_lacks(tmp_path):
    with pytest.raises(WordsOffError, match=r"has no config\.json"):
        Transcriber.load(str(tmp_path))


def test_threads_get_the_same_piece_as_one_alone():
    model = Transcriber.load("base", workers=2)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(model.transcribe, [NOISE] * 3, [0] * 3)) == [model.transcribe(NOISE, 0)] * 3


def test_a_silent_piece_has_no_words():
    assert Transcriber.load("base").transcribe(np.zeros(60 * RATE, np.float32), 1) == Piece((), "")


def test_importing_the_package_loads_neither_the_extra_nor_the_dictionary():
    code = "import sys, engine.lyrics; print({'ctranslate2', 'huggingface_hub', 'fugashi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
