"""Finding a Whisper model: in a local folder or on the Hugging Face hub, converted once into the user's cache."""

import hashlib
import json
import os
import re
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import platformdirs

from engine.errors import WordsOffError

EXTRA = ("ctranslate2", "filelock", "huggingface_hub", "safetensors")
# Each size, and its parameters in millions. A converted model has about a byte for each.
SIZES = {"tiny": 39, "base": 74, "small": 244, "medium": 769, "large-v2": 1550, "large-v3": 1550, "large-v3-turbo": 809}
REVISIONS = {"openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb"}  # Others follow their main branch.
OFFICIAL_FILES = ("config.json", "generation_config.json", "tokenizer.json", "model.safetensors")
CHECKSUMS = "checksums.json"
# Peak memory, as bytes and bytes a parameter: lines through what tiny and base take, rounded up.
RUNNING_BYTES = (70e6, 2.7)
CONVERTING_BYTES = (50e6, 1.4)
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)


def prepare(name: str) -> Path:
    """The folder of a CTranslate2 model, given its size, its name on the hub or a local folder of either layout.

    The first call downloads and converts it. It loads nothing, so it can run in a process that then ends.
    """
    if not all(find_spec(module) for module in EXTRA):
        raise WordsOffError(
            'Words are off because the lyrics extra is missing; run pip install ".[lyrics]" in Sabi\'s folder.'
        )
    with explained(name):
        try:
            source, target = _locate(name)
            if source != target and not _intact(target):
                _make(source, target)
        except OSError as error:
            raise WordsOffError(
                "Words are off because the model could not be read or saved ({reason}); "
                "check free space and permissions.",
                reason=str(error),
            ) from error
    return target


def memory_needed(name: str) -> int:
    """The peak bytes, beyond an idle process, of loading a model now and transcribing one piece at a time.

    That covers its conversion, if it is still to come. It is 0 for a name that `prepare` refuses at once.
    """
    try:
        source, target = _locate(name)
        if converted := (target / "model.bin").is_file():
            parameters = (target / "model.bin").stat().st_size
        elif isinstance(source, Path):
            parameters = (source / "model.safetensors").stat().st_size // 2  # At least 16 bits each.
        else:  # A name that gives no size is taken for the largest.
            named = max((size for size in SIZES if size in source.lower()), key=len, default="large-v3")
            parameters = SIZES[named] * 10**6
    except (WordsOffError, OSError):
        return 0
    costs = [RUNNING_BYTES] if converted else [RUNNING_BYTES, CONVERTING_BYTES]
    return round(sum(fixed + each * parameters for fixed, each in costs))


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Turn the failures of the extra's libraries into a `WordsOffError`."""
    try:
        yield
    except ImportError as error:
        raise WordsOffError(
            "Words are off because the lyrics extra does not load ({reason}); install it again.", reason=str(error)
        ) from error
    except (RuntimeError, ValueError, OSError, MemoryError) as error:
        raise WordsOffError(
            "Words are off because the model {name} is damaged or too large; get it again, or name another.", name=name
        ) from error


def _locate(model: str) -> tuple[Path | str, Path]:
    """Where a model comes from (a folder, or a name on the hub), and where its converted form belongs."""
    name = f"openai/whisper-{model}" if model.removesuffix(".en") in SIZES else model
    local = Path(os.path.expanduser(name))  # noqa: PTH111  (Path's own raises for an unknown user.)
    cache = platformdirs.user_cache_path("sabi", appauthor=False) / "models"
    if name and (local / "model.bin").is_file():
        return local, local
    if name and local.is_dir():
        return local, cache / _local_key(local)
    if _HUB_NAME.fullmatch(name):
        return name, cache / name.replace("/", "--")
    raise WordsOffError(
        'Words are off because "{name}" is not a folder or a model; name a size such as base, or openai/whisper-base.',
        name=model,
    )


def _local_key(folder: Path) -> str:
    """A name for the converted copy, which changes when the folder's model does."""
    missing = [file for file in OFFICIAL_FILES if not (folder / file).is_file()]
    if missing:
        raise WordsOffError(
            "Words are off because {folder} has no {file}; name a folder with a Whisper model.",
            folder=str(folder),
            file=missing[0],
        )
    weights = (folder / "model.safetensors").stat()
    identity = ascii((folder.resolve(), weights.st_size, weights.st_mtime_ns))
    return f"local--{hashlib.sha256(identity.encode()).hexdigest()[:16]}"


def _make(source: Path | str, target: Path) -> None:
    """The converted model appears whole, by a rename, or not at all. It replaces a damaged one."""
    from filelock import FileLock

    work = target.with_name(f"{target.name}.partial")
    target.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(target.with_name(f"{target.name}.lock")):
        if _intact(target):  # Another process made it while this one waited.
            return
        official = source if isinstance(source, Path) else _download(source, work / "download")
        try:
            _convert(official, work / "converted", str(source))
            shutil.rmtree(target, ignore_errors=True)
            (work / "converted").rename(target)
        except WordsOffError:
            shutil.rmtree(work, ignore_errors=True)  # Else a damaged download would be used again.
            raise
        shutil.rmtree(work, ignore_errors=True)


def _download(name: str, folder: Path) -> Path:
    """Fetch the official files. Those that an interrupted run finished are kept."""
    from huggingface_hub import errors, hf_hub_download

    try:
        for file in OFFICIAL_FILES:
            hf_hub_download(name, file, revision=REVISIONS.get(name), local_dir=folder)
    except Exception as error:  # The hub's client raises those of its HTTP library, which differs between versions.
        absent = isinstance(error, errors.RepositoryNotFoundError | errors.EntryNotFoundError)
        if absent and not isinstance(error, errors.LocalEntryNotFoundError):
            raise WordsOffError(
                "Words are off because huggingface.co has no Whisper model {name} in safetensors; check the name.",
                name=name,
            ) from error
        raise WordsOffError(
            "Words are off because {name} could not be downloaded from huggingface.co; "
            "check the network and free space, or name a local folder.",
            name=name,
        ) from error
    return folder


def _convert(official: Path, target: Path, name: str) -> None:
    from safetensors import SafetensorError

    from engine.audio.whisper.conversion import convert

    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    try:
        convert(official, target)
    except (SafetensorError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise WordsOffError(
            "Words are off because the model {name} is damaged or is not Whisper; get it again, or name another.",
            name=name,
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
