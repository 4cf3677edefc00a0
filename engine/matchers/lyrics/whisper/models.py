"""Finding a Whisper model: in a local folder or on the Hugging Face hub, converted once into the user's cache."""

import hashlib
import json
import os
import re
import shutil
import zlib
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import platformdirs
from filelock import FileLock

from engine.core.kernels import Floats
from engine.errors import WordsOffError
from engine.matchers.lyrics.whisper.mel import mel_filters

SIZES = ("tiny", "base", "small", "medium", "large-v2", "large-v3", "large-v3-turbo")
OFFICIAL_FILES = ("config.json", "generation_config.json", "tokenizer.json", "model.safetensors")
CHECKSUMS = "checksums.json"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)


def model_folder(model: str) -> Path:
    """The folder of a CTranslate2 model, given its size, its name on the hub or a local folder of either layout."""
    try:
        name = f"openai/whisper-{model}" if model.removesuffix(".en") in SIZES else model
        local = Path(os.path.expanduser(name))  # noqa: PTH111  (Path's own raises for an unknown user.)
        if name and (local / "model.bin").is_file():
            return local
        if name and local.is_dir():
            return _cached(_local_key(local), local)
        if _HUB_NAME.fullmatch(name):
            return _cached(name.replace("/", "--"), name)
    except OSError as error:
        raise WordsOffError(
            f"Words are off because the model could not be read or saved ({error}); check free space and permissions."
        ) from error
    raise WordsOffError(
        f'Words are off because "{model}" is not a folder or a model; name a size such as base, or openai/whisper-base.'
    )


def kept_filters(bands: int) -> Floats:
    """The mel filters, which are made once and then kept beside the models, where that can be written."""
    path = _cache() / f"mel-{bands}.npz"
    with suppress(OSError, ValueError, EOFError, KeyError, BadZipFile), np.load(path) as kept:
        return np.asarray(kept["filters"], np.float32)
    filters = mel_filters(bands)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, filters=filters)  # A zip file has a checksum, so one that is half written is made again.
    return filters


def _cache() -> Path:
    return platformdirs.user_cache_path("sabi", appauthor=False) / "models"


def _local_key(folder: Path) -> str:
    """A name for the converted copy, which changes when the folder's model does."""
    missing = [file for file in OFFICIAL_FILES if not (folder / file).is_file()]
    if missing:
        raise WordsOffError(f"Words are off because {folder} has no {missing[0]}; name a folder with a Whisper model.")
    weights = (folder / "model.safetensors").stat()
    identity = ascii((folder.resolve(), weights.st_size, weights.st_mtime_ns))
    return f"local--{hashlib.sha256(identity.encode()).hexdigest()[:16]}"


def _cached(key: str, source: Path | str) -> Path:
    """The converted model. It appears whole, by a rename, or not at all, and a damaged one is made again."""
    cache = _cache()
    target, work = cache / key, cache / f"{key}.partial"
    if _intact(target):
        return target
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / f"{key}.lock"):
        if _intact(target):  # Another process made it while this one waited.
            return target
        official = source if isinstance(source, Path) else _download(source, work / "download")
        try:
            _convert(official, work / "converted", str(source))
            shutil.rmtree(target, ignore_errors=True)
            (work / "converted").rename(target)
        except WordsOffError:
            shutil.rmtree(work, ignore_errors=True)  # Else a damaged download would be used again.
            raise
        shutil.rmtree(work, ignore_errors=True)
    return target


def _download(name: str, folder: Path) -> Path:
    """Fetch the official files. Those that an interrupted run finished are kept."""
    from huggingface_hub import errors, hf_hub_download

    try:
        for file in OFFICIAL_FILES:
            hf_hub_download(name, file, local_dir=folder)
    except Exception as error:  # The hub's client raises those of its HTTP library, which differs between versions.
        absent = isinstance(error, errors.RepositoryNotFoundError | errors.EntryNotFoundError)
        if absent and not isinstance(error, errors.LocalEntryNotFoundError):
            raise WordsOffError(
                f"Words are off because huggingface.co has no Whisper model {name} in safetensors; check the name."
            ) from error
        raise WordsOffError(
            f"Words are off because {name} could not be downloaded from huggingface.co; "
            "check the network and free space, or name a local folder."
        ) from error
    return folder


def _convert(official: Path, target: Path, name: str) -> None:
    from safetensors import SafetensorError

    from engine.matchers.lyrics.whisper.conversion import convert

    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    try:
        convert(official, target)
    except (SafetensorError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise WordsOffError(
            f"Words are off because the model {name} is damaged or is not Whisper; get it again, or name another."
        ) from error
    (target / CHECKSUMS).write_text(json.dumps(_checksums(target)))


def _intact(folder: Path) -> bool:
    """CTranslate2 loads altered weights without complaint, and then writes nonsense."""
    try:
        return bool(json.loads((folder / CHECKSUMS).read_bytes()) == _checksums(folder))
    except (OSError, ValueError):
        return False


def _checksums(folder: Path) -> dict[str, int]:
    sums = {}
    for name in ("model.bin", "config.json", "vocabulary.json"):
        sums[name] = 0
        with (folder / name).open("rb") as file:
            while block := file.read(1 << 20):
                sums[name] = zlib.crc32(block, sums[name])
    return sums
