"""Everything the host can set, from the environment or a `.env` file. Loads no numeric library."""

import difflib
import io
import os
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import platformdirs
from dotenv.parser import parse_stream
from pydantic import BeforeValidator, Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from bot.errors import SettingsError
from engine import Limits, Options, TextError, decode_text, usable_workers

MB = 1 << 20
MOST_SHARDS = 4096  # Ten million servers.
OFF = {"off", "none", "no", "false", "0"}
TYPO_SIMILARITY = 0.9  # About one letter in ten. Less alike, a name is taken to be another program's.


def _amount(value: object) -> object:
    """Read "2,5" as 2.5 and "1 500" as 1500. "2,500" and "2.500" could be either number, so they are refused."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text := unicodedata.normalize("NFKC", value).strip()):
        raise ValueError(
            f"that could be {text[:-4]}{text[-3:]} or {float(text.replace(',', '.')):g}. Write the one you mean"
        )
    return re.sub(r"^(\d*),(\d{1,2})$", r"\1.\2", str(_count(text)))


def _count(value: object) -> object:
    """A count has no decimals, so "5.000", "5,000" and "5 000" are all 5000."""
    text = unicodedata.normalize("NFKC", value).strip() if isinstance(value, str) else ""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,'’ ])\d{3}(?:\1\d{3})*", text)
    return text.replace(grouped[1], "") if grouped else text or value


Amount = Annotated[float, Field(gt=0, le=1e9), BeforeValidator(_amount)]
Count = Annotated[int, Field(gt=0), BeforeValidator(_count)]


class Settings(BaseSettings):
    """The field `name` is the variable `SABI_NAME`, but for `DISCORD_TOKEN`. docs/settings.md describes each."""

    model_config = SettingsConfigDict(env_prefix="SABI_", env_ignore_empty=True, str_strip_whitespace=True, frozen=True)

    discord_token: SecretStr | None = Field(None, validation_alias="discord_token")
    library: Path = Field(default_factory=lambda: platformdirs.user_data_path("sabi", appauthor=False))
    music: Annotated[tuple[Path, ...], NoDecode] = ()
    music_link: bool = True
    scan_s: Amount = 40
    missing_days: Amount | None = None
    ffmpeg: str | None = None
    workers: Count | None = None
    memory_mb: Count | None = None
    cluster: str | None = None
    lyrics_model: str | None = Options.lyrics_model

    max_file_mb: Amount = Limits.file_bytes / MB
    max_attachment_mb: Amount = 500
    max_duration_s: Amount = Limits.duration_s
    max_mix_s: Amount | None = None
    max_notes: Count = Limits.notes
    max_server_songs: Count = Limits.songs_per_scope
    max_server_mb: Amount = Limits.bytes_per_scope / MB
    preview_cache_mb: Amount = Limits.preview_cache_bytes / MB
    kept_files_mb: Amount = Limits.kept_bytes / MB
    query_budget_s: Amount = Limits.query_s
    words_budget_s: Amount = Limits.words_s

    link_sites: Annotated[tuple[str, ...], NoDecode] = ()
    max_link_mb: Amount = 100
    link_timeout_s: Amount = 60
    audd_token: SecretStr | None = None
    audd_url: str = "https://api.audd.io/"

    requests_per_minute: Count = 30
    queue_size: Count = 100
    job_timeout_s: Amount = 180
    shutdown_grace_s: Amount = 20
    keep_attachment_s: Amount = 900
    voice_idle_s: Amount = 300
    removal_grace_days: Amount = 30
    wanted_days: Amount = 90

    shard_count: Annotated[int, Field(gt=0, le=MOST_SHARDS)] | None = None
    shard_ids: Annotated[tuple[int, ...] | None, NoDecode] = None
    metrics_port: Annotated[int, Field(gt=0, lt=65536)] | None = None
    metrics_host: str = "127.0.0.1"
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    api_url: str | None = None
    gateway_url: str | None = None

    @property
    def slots(self) -> int:
        """How many requests run at once."""
        return self.workers or usable_workers(self.options().memory)

    def options(self) -> Options:
        """The part of the settings that the library takes."""
        limits = Limits(
            file_bytes=round(self.max_file_mb * MB),
            duration_s=self.max_duration_s,
            mix_s=self.max_mix_s,
            notes=self.max_notes,
            songs_per_scope=self.max_server_songs,
            bytes_per_scope=round(self.max_server_mb * MB),
            query_s=self.query_budget_s,
            words_s=self.words_budget_s,
            preview_cache_bytes=round(self.preview_cache_mb * MB),
            kept_bytes=round(self.kept_files_mb * MB),
        )
        memory = self.memory_mb and self.memory_mb * MB
        return Options(self.ffmpeg, self.workers, self.cluster, self.lyrics_model, limits, memory=memory)

    @field_validator("discord_token", mode="before")
    @classmethod
    def _bare_token(cls, value: object) -> object:
        """Docker's `--env-file` keeps quotes, and some guides put "Bot " in front."""
        return (
            (value.strip().strip("\"'“”‘’").removeprefix("Bot ").strip() or None) if isinstance(value, str) else value
        )

    @field_validator("library")
    @classmethod
    def _from_home(cls, folder: Path) -> Path:
        return Path(os.path.expanduser(str(folder).strip()))  # noqa: PTH111 (Path.expanduser raises for an unknown user)

    @field_validator("music", mode="before")
    @classmethod
    def _folders(cls, value: object) -> object:
        """Several are parted as in PATH."""
        if not isinstance(value, str):
            return value
        names = [value] if os.path.isdir(value) else value.split(os.pathsep)  # noqa: PTH112
        return [cls._from_home(Path(name)).absolute() for name in names if name.strip()]

    @field_validator("lyrics_model", "metrics_port", "missing_days", mode="before")
    @classmethod
    def _off_is_none(cls, value: object) -> object:
        return None if str(value).strip().lower() in OFF else value

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> str:
        return str(value).strip().upper()

    @field_validator("api_url", "gateway_url", "audd_url")
    @classmethod
    def _address(cls, value: str | None) -> str | None:
        if value is not None and not re.match(r"(http|ws)s?://[^\s/]+", value):
            raise ValueError("it should begin with http://, https://, ws:// or wss://")
        return value

    @field_validator("link_sites", mode="before")
    @classmethod
    def _host_names(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        words = [] if value.strip().lower() in OFF else re.findall(r"""[^\s,;\[\]"']+""", value.lower())
        sites = [re.sub(r"^(https?://)?(\*\.|www\.)?|\.?/*$", "", word).encode("idna").decode() for word in words]
        if not all(re.fullmatch(r"\*|[a-z0-9-]+(\.[a-z0-9-]+)+", site) for site in sites):
            raise ValueError("it should list sites, such as youtube.com,youtu.be, or be * for any")
        return sites

    @field_validator("shard_ids", mode="before")
    @classmethod
    def _numbers_and_ranges(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        ids: set[int] = set()
        for part in re.split(r"[,;]", value.strip("[] ")):
            span = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", part)
            if not span or int(span[1]) > int(span[2] or span[1]):
                raise ValueError("it should list shard numbers, such as 0,1 or 0-3")
            ids.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        return sorted(ids)

    @model_validator(mode="after")
    def _shards_exist(self) -> Self:
        if self.shard_ids and max(self.shard_ids) >= (self.shard_count or 0):
            raise ValueError(f"SABI_SHARD_IDS needs a SABI_SHARD_COUNT above its highest shard, {max(self.shard_ids)}")
        return self


def variable_of(field: str) -> str:
    """The environment variable that sets a field."""
    return field.upper() if field == "discord_token" else f"SABI_{field.upper()}"


def load_settings(env_file: Path = Path(".env"), **overrides: object) -> Settings:
    """The settings. `overrides` other than None win over the environment, and that wins over the file."""
    exported = {name.upper() for name, value in os.environ.items() if value}
    values: dict[str, Any] = {
        field: value for field, value in _read(env_file).items() if value and variable_of(field) not in exported
    }
    values |= {field: value for field, value in overrides.items() if value is not None}
    try:
        return Settings(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ").replace("Input", "it", 1).partition(", unable")[0]
        if fault["loc"]:
            reason = f"{variable_of(str(fault['loc'][0]))} cannot be {fault['input']!r}: {reason}"
        raise SettingsError(f"{reason}. Correct it in the environment or in {env_file}.") from None


def _read(env_file: Path) -> dict[str, str]:
    """The values in a `.env` file, by field. Lines are never quoted in an error, since one holds the token."""
    try:
        text = decode_text(env_file.read_bytes())
    except (FileNotFoundError, IsADirectoryError):  # Many people call their virtual environment `.env`.
        return {}
    except OSError as error:
        raise SettingsError(f"{env_file} cannot be read: {error.strerror}.") from error
    except TextError as error:
        raise SettingsError(f"{env_file}: {error}") from error
    fields = {variable_of(field): field for field in Settings.model_fields}
    values, earlier = {}, dict[str, str]()
    for entry in parse_stream(io.StringIO(text)):
        name, line = (entry.key or "").upper(), entry.original.string.lstrip()
        number = entry.original.line + entry.original.string.removesuffix(line).count("\n")
        if entry.key and entry.value is not None:
            # Within double quotes, the \n of "C:\new" would be read as a line break.
            quoted = re.match(r'[^=]*=\s*"((?:[A-Za-z]:|%\w+%)\\[^"\\][^"]*)"', line)
            earlier[entry.key] = quoted[1] if quoted else re.sub("^[“‘](.*)[”’]$", r"\1", entry.value.strip())
            if not re.match(r"[^=]*=\s*'", line):
                place = f"Line {number} of {env_file}" if name in fields else None
                earlier[entry.key] = _expanded(earlier[entry.key], {**earlier, **os.environ}, place)
        if name in fields and entry.key and entry.value is not None:
            values[fields[name]] = earlier[entry.key]
        elif entry.value is None and re.match(r"(?i)(\w+\s+)?(SABI_|DISCORD_TOKEN)", line):
            raise SettingsError(f"Line {number} of {env_file} cannot be read. Write it as NAME=value.")
        elif meant := difflib.get_close_matches(name, fields, 1, TYPO_SIMILARITY):
            raise SettingsError(f"Line {number} of {env_file} sets {name}, which is not a setting. Is it {meant[0]}?")
    return values


def _expanded(value: str, variables: dict[str, str], place: str | None) -> str:
    """With `${NAME}`, `${NAME:-default}`, and a leading `$NAME` or `%NAME%` filled in."""

    def fill(found: re.Match[str]) -> str:
        name = found["braced"] or found["bare"] or found["windows"]
        if name not in variables and found["default"] is None and place:
            raise SettingsError(f"{place} uses {name}, which is not set. Set it, or write its value there.")
        return variables.get(name) or found["default"] or ""

    return re.sub(
        r"\$\{(?P<braced>\w+)(?::?-(?P<default>[^}]*))?\}|^\$(?P<bare>[A-Za-z_]\w*)|^%(?P<windows>\w+)%", fill, value
    )
