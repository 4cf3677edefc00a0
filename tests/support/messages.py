"""Finds everything that Sabi says in Discord, and brings each catalogue up to date with it.

python -m tests.support.messages [LANGUAGE]     # With a language's code, it also starts a catalogue for that
"""

import ast
import functools
import re
import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from bot.wording.languages import CATALOGUES
from bot.wording.phrases import forms_of

ROOT = Path(__file__).parents[2]
# Whose sentences can reach a person in Discord. The rest are for the host, in the terminal or the log.
SHOWN = ("bot/app/", "bot/chat/", "bot/links/", "bot/pictures/", "bot/service/jobs.py", "bot/wording/", "engine/")
FOR_THE_HOST = (
    *("engine/_moved", "engine/upkeep/", "engine/audio/whisper/", "engine/compute/cluster", "engine/compute/whisper"),
    *("engine/storage/backup", "engine/storage/migrations", "engine/storage/database"),
    *("engine/formats/label", "engine/formats/cue", "engine/adding/albums", "engine/adding/folders"),
    "engine/adding/neighbours",
)
SENTENCE = re.compile(r"(-# | |`[^`]+` |\{[^}]*\} )?[A-Za-z▲].* .*(\.|\}\?|\. \{[^}]*\})")
TRANSLATING = re.compile(r"tr|Message|\w+Error")
UNSAID = re.compile(r"_?log\.\w+|log_failure|re\.\w+|(Attribute|Key|Runtime|Type|Value)Error")
# Constants whose texts are no sentences, and are translated where they are used.
LISTED = {"JOBS", "JUMP_LABELS", "VERDICTS", "STATES", "WANTED", "CHOICES", "HEARD", "KINDS", "ENDS", "NO_CHORUS"}
LISTED |= {"LINK", "START", "WHERE", "OWN_SONG", "MENUS", "(YOU, SONG)", "(ANY_SONG, SHARED_SONG)"}


def messages():
    """Every message's id."""
    found = [text for _, tree in _sources() for node, text in said_in(tree) if isinstance(node, ast.Constant)]
    found += [text for name, tree in _sources() if name.startswith("bot/") for text in _labels(tree)]
    return list(dict.fromkeys(found))


def untranslatable():
    """Sentences that are f-strings, whose templates are lost."""
    found = ((name, node) for name, tree in _sources() for node, _ in said_in(tree))
    return [f"{name}:{node.lineno}" for name, node in found if isinstance(node, ast.JoinedStr)]


def said_in(tree, template=None):
    """Each template of `tr`, a `Message` or an error, and each other sentence but for docstrings and the log."""
    for node in ast.iter_child_nodes(tree):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if UNSAID.fullmatch(called) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            continue
        if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str)):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in parts)
            if node is template or SENTENCE.fullmatch(text):
                yield node, text
        else:
            yield from said_in(node, node.args[0] if TRANSLATING.fullmatch(called) and node.args else None)


@functools.cache
def _sources():
    names = sorted(
        path.relative_to(ROOT).as_posix() for top in ("bot", "engine") for path in ROOT.glob(f"{top}/**/*.py")
    )
    shown = (name for name in names if name.startswith(SHOWN) and not name.startswith(FOR_THE_HOST))
    return [(name, ast.parse((ROOT / name).read_text(encoding="utf-8"))) for name in shown]


def _labels(tree):
    """Counted nouns, and what describes the commands."""
    for node in ast.walk(tree):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if called == "counted":
            yield forms_of(node.args[1].value)
        elif called in ("app_commands.describe", "app_commands.command", "app_commands.ContextMenu"):
            yield from (text for each in node.keywords for text in _texts(each.value) if text[0].isupper())
        elif isinstance(node, ast.ClassDef):
            yield from (each.value.value for each in node.keywords if each.arg == "group_description")
        elif isinstance(node, ast.AsyncFunctionDef):
            commands = [each for each in map(ast.unparse, node.decorator_list) if "app_commands.command" in each]
            yield from (ast.get_docstring(node) for each in commands if "description=" not in each)
    for node in tree.body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in LISTED:
            yield from _texts(node.value)


def _texts(node):
    if isinstance(node, ast.Constant):
        yield from [node.value] if isinstance(node.value, str) else []
    elif isinstance(node, ast.Dict):  # Its keys are shown only if they are capitalised.
        shown = [key for key in node.keys if isinstance(key, ast.Constant) and str(key.value)[0].isupper()]
        yield from (text for each in (*shown, *node.values) for text in _texts(each))
    else:
        yield from (text for child in ast.iter_child_nodes(node) for text in _texts(child))


def update(path):
    template = Catalog()
    catalogue = Catalog(path.stem.replace("-", "_"), header_comment="", project="Sabi", fuzzy=False)
    for message in messages():
        template.add(message)
    if path.exists():
        with path.open("rb") as file:
            catalogue = read_po(file)
    catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
    with path.open("wb") as file:
        write_po(file, catalogue, width=0, ignore_obsolete=True)


if __name__ == "__main__":
    for each in {*CATALOGUES.glob("*.po"), *(CATALOGUES / f"{code}.po" for code in sys.argv[1:])}:
        update(each)
