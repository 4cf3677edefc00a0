import subprocess
import sys
from pathlib import Path

import pytest

from bot.errors import SettingsError
from bot.settings import Settings, load_settings, variable_of
from engine import Options

pytestmark = pytest.mark.usefixtures("no_settings")


def from_file(text, encoding="utf-8"):
    Path(".env").write_bytes(text.encode(encoding))
    return load_settings()


def test_defaults_are_the_engines_own_and_open_no_port():
    settings = load_settings()
    assert settings.options() == Options()
    assert (settings.discord_token, settings.metrics_port, settings.metrics_host) == (None, None, "127.0.0.1")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "folder"),
    [("utf-8", "Música"), ("utf-8-sig", "音楽"), ("utf-16", "音楽"), ("cp1252", "Música"), ("shift_jis", "うたの表")],
)
def test_env_file_is_read_as_people_save_it(encoding, folder, line_end):
    lines = ["discord_token = abc.def ", "# note", f"export SABI_LIBRARY='{folder}'", "Sabi_Query_Budget_S=2,5"]
    settings = from_file(line_end.join(lines), encoding)
    assert settings.discord_token.get_secret_value() == "abc.def"
    assert (settings.library, settings.options().limits.query_s) == (Path(folder), 2.5)


def test_environment_wins_over_the_file_unless_it_is_empty(monkeypatch):
    monkeypatch.setenv("SABI_WORKERS", "3")
    monkeypatch.setenv("SABI_QUEUE_SIZE", "")
    settings = from_file("SABI_WORKERS=1\nSABI_QUEUE_SIZE=7\nSABI_FFMPEG=")
    assert (settings.workers, settings.queue_size, settings.ffmpeg) == (3, 7, None)


@pytest.mark.parametrize("typed", ['"abc.def"', "Bot abc.def", " abc.def\n", "“abc.def”"])
def test_token_loses_what_was_pasted_around_it(monkeypatch, typed):
    monkeypatch.setenv("DISCORD_TOKEN", typed)
    settings = load_settings()
    assert settings.discord_token.get_secret_value() == "abc.def"
    assert "abc.def" not in repr(settings)


def test_values_in_their_usual_spellings():
    settings = from_file(
        'SABI_LIBRARY="C:\\new\\tunes"\nSABI_LYRICS_MODEL=Off\nSABI_SHARD_COUNT=8\nSABI_SHARD_IDS=0-2, 5\n'
        "SABI_MAX_SERVER_MB=2\nSABI_LOG_LEVEL=debug"
    )
    assert (str(settings.library), settings.lyrics_model) == ("C:\\new\\tunes", None)
    assert (settings.shard_ids, settings.log_level) == ((0, 1, 2, 5), "DEBUG")
    assert settings.options().limits.bytes_per_scope == 2 * 1024 * 1024
    assert from_file("SABI_LIBRARY=~/songs").library == Path.home() / "songs"


@pytest.mark.parametrize(
    ("line", "sentence"),
    [
        ("SABI_WORKERS=two", "SABI_WORKERS cannot be 'two': it should be a valid integer."),
        ("SABI_QUEUE_SIZE=0", "SABI_QUEUE_SIZE cannot be '0': it should be greater than 0."),
        ("SABI_MAX_FILE_MB=1,500", "SABI_MAX_FILE_MB cannot be '1,500'"),
        ("SABI_JOB_TIMEOUT_S=nan", "SABI_JOB_TIMEOUT_S cannot be 'nan'"),
        ("SABI_SHARD_IDS=1", "SABI_SHARD_IDS needs a SABI_SHARD_COUNT above its highest shard, 1."),
        ("SABI_SHARD_IDS=3-1", "such as 0,1 or 0-3"),
        ("SABI_API_URL=localhost", "it should begin with http://"),
        ("\nSABI_LIBARY=songs", "Line 3 of .env sets SABI_LIBARY, which is not a setting. Is it SABI_LIBRARY?"),
        ("DISCORD_TOKEN: hush.hush", "Line 2 of .env cannot be read. Write it as NAME=value."),
    ],
)
def test_bad_value_gets_a_sentence_without_the_token(line, sentence):
    with pytest.raises(SettingsError) as raised:
        from_file(f"DISCORD_TOKEN=hush.hush\n{line}")
    assert sentence in str(raised.value)
    assert "hush" not in str(raised.value)


def test_other_programs_lines_and_a_virtual_environment_named_env_are_passed_over():
    assert from_file("My settings\nPOSTGRES_DB=x\nSABI_IMAGE=latest\nSABI_WORKERS=2").workers == 2
    Path(".env").unlink()
    Path(".env").mkdir()
    assert load_settings().workers is None


def test_loading_settings_loads_no_numeric_library_nor_discord():
    script = "import sys, bot.settings as s; s.load_settings(); print({'numpy', 'numba', 'discord'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_onnx_runtimes_telemetry_is_off_before_anything_can_load_it(monkeypatch):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    script = "import os, bot; print(os.environ['ORT_DISABLE_TELEMETRY'])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "1\n"


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs/settings.md").read_text(encoding="utf-8")
    assert [field for field in Settings.model_fields if f"`{variable_of(field)}`" not in page] == []


@pytest.mark.parametrize(
    "written", ["${HARBOUR}/songs", "$HARBOUR/songs", '"${NOWHERE:-/harbour}/songs"', "${TOP}/songs"]
)
def test_variables_are_expanded(monkeypatch, written):
    monkeypatch.setenv("HARBOUR", "/harbour")
    assert from_file(f"TOP=/harbour\nSABI_LIBRARY={written}").library == Path("/harbour/songs")


def test_a_variable_that_is_not_set_is_named():
    with pytest.raises(SettingsError, match=r"Line 1 .* uses NOWHERE"):
        from_file("SABI_LIBRARY=${NOWHERE}/songs")


@pytest.mark.parametrize("written", ["5.000", "5,000", "5 000", "5'000", "５０００"])
def test_a_count_may_have_its_thousands_marked(written):
    assert from_file(f"SABI_MAX_NOTES={written}").max_notes == 5000


def test_an_amount_that_could_be_two_numbers_is_refused():
    with pytest.raises(SettingsError, match=r"could be 1500 or 1\.5"):
        from_file("SABI_MAX_FILE_MB=1.500")
