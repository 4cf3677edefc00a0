# /// script
# requires-python = ">=3.11,<3.15"
# ///
"""What `make run` does, where there is no make: `uv run deploy/start.py`, or `py deploy/start.py`.

It installs the pinned versions into .venv and starts the bot. With no token yet, it runs the demo.
"""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

SUPPORTED = (3, 11) <= sys.version_info < (3, 15)
SCRIPTS = "Scripts" if os.name == "nt" else "bin"
NO_TOKEN = 3  # A wrong setting has another status, and is left to `sabi run`, which explains it.
HAS_TOKEN = f"from bot.settings import load_settings; exit(0 if load_settings().discord_token else {NO_TOKEN})"
NEXT_STEPS = """
To start the bot, it needs a Discord token:
  1. Create an application at https://discord.com/developers/applications.
  2. Under Bot, press Reset Token and copy the token.
  3. Copy .env.example to .env, and put the token after DISCORD_TOKEN=.
  4. Run the same command again. It prints the link that invites the bot.
The sabi command is {sabi}."""


def install(venv: Path, extras: str) -> None:
    """Install Sabi, unless that was done since its dependencies last changed. The Makefile keeps the same mark."""
    mark, needs = venv / f"installed-{extras or 'none'}", (Path("pyproject.toml"), Path("constraints.txt"))
    if mark.exists() and all(mark.stat().st_mtime >= path.stat().st_mtime for path in needs):
        return
    if not SUPPORTED:
        sys.exit("Sabi needs Python 3.11 to 3.14. `uv run deploy/start.py` fetches one.")
    print(f"Installing Sabi into {venv}. This takes a minute or two.", flush=True)
    pip = [venv / SCRIPTS / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    wanted = ["--constraint", "constraints.txt", "--editable", f".[{extras}]" if extras else "."]
    made = any((venv / SCRIPTS).glob("pip*")) or not subprocess.call([sys.executable, "-m", "venv", venv])
    if not made or subprocess.call([*pip, *wanted]):
        sys.exit("Sabi could not be installed. The lines above say why.")
    mark.touch()


def start(scripts: Path) -> int:
    """Run the bot, or the demo, and return its exit status."""
    sabi = scripts / "sabi"
    if subprocess.call([scripts / "python", "-c", HAS_TOKEN], stderr=subprocess.DEVNULL) != NO_TOKEN:
        if os.name != "nt":
            os.execv(sabi, [sabi, "run"])
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the bot too, which takes its time to stop.
        return subprocess.call([sabi, "run"])
    if not (status := subprocess.call([sabi, "demo"])):
        print(NEXT_STEPS.format(sabi=sabi))
    return status


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--venv", type=Path, default=Path(".venv"), help="from the project's root")
    parser.add_argument("--extras", default="voice,lyrics", help="for example voice,lyrics,links")
    arguments = parser.parse_args()
    os.chdir(Path(__file__).resolve().parent.parent)
    install(arguments.venv, arguments.extras)
    sys.exit(start(arguments.venv / SCRIPTS))
