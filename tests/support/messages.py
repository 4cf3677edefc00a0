"""Finds everything that Sabi says in Discord, and brings each catalogue up to date with it.

python -m tests.support.messages [LANGUAGE]     # With a language's code, it also starts a catalogue for that
"""

import ast
import re
import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from bot.wording.languages import CATALOGUES
from bot.wording.phrases import forms_of

ROOT = Path(__file__).parents[2]
SHOWN = ("bot/chat/", "bot/wording/", "bot/pictures/")
# Whose errors can reach a person in Discord. The rest are for the host, in the terminal or the log.
RAISING = (*SHOWN, "bot/links/", "bot/service/jobs.py", "engine/")
FOR_THE_HOST = (
    *("engine/upkeep/", "engine/audio/whisper/", "engine/compute/cluster", "engine/compute/whisper"),
    *("engine/storage/backup", "engine/storage/migrations", "engine/storage/database"),
    *("engine/formats/label", "engine/formats/cue", "engine/adding/albums", "engine/adding/folders"),
    "engine/adding/neighbours",
)
SENTENCE = re.compile(r"(-# | |`[^`]+` |\{\w+\} )?[A-Za-z▲].* .*(\.|\}\?|\. \{\w\})")
UNSAID = re.compile(r"_?log\.|log_failure|tr$|re\.|AttributeError|ValueError")
# Constants whose texts are no sentences, and are translated where they are used.
LISTED = {"JOBS", "JUMP_LABELS", "VERDICTS", "STATES", "WANTED", "CHOICES", "HEARD", "KINDS", "ENDS", "NO_CHORUS"}
LISTED |= {"LINK", "START", "WHERE", "OWN_SONG", "MENUS", "(YOU, SONG)"}


def messages():
    """Each message's id, and whether it is an error."""
    found = {}
    for path in sorted((*ROOT.glob("bot/**/*.py"), *ROOT.glob("engine/**/*.py"))):
        name, tree = path.relative_to(ROOT).as_posix(), ast.parse(path.read_text(encoding="utf-8"))
        if name.startswith(RAISING) and not name.startswith(FOR_THE_HOST):
            texts = _sentences(tree, everywhere=not name.startswith(SHOWN))
            found |= dict.fromkeys(filter(SENTENCE.fullmatch, texts), True)
        if name.startswith((*SHOWN, "bot/service/jobs.py")):
            found = dict.fromkeys(_marked(tree), False) | found
    return found


def _marked(tree):
    for node in ast.walk(tree):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if called == "tr" and isinstance(node.args[0], ast.Constant):
            yield node.args[0].value
        elif called == "counted":
            yield forms_of(node.args[1].value)
        elif called in ("app_commands.describe", "app_commands.command", "app_commands.ContextMenu"):
            yield from (text for each in node.keywords for text in _texts(each.value) if text[0].isupper())
        elif isinstance(node, ast.ClassDef):
            yield from (each.value.value for each in node.keywords if each.arg == "group_description")
        elif isinstance(node, ast.AsyncFunctionDef):
            commands = [
                ast.unparse(each) for each in node.decorator_list if "app_commands.command" in ast.unparse(each)
            ]
            yield from (ast.get_docstring(node) for each in commands if "description=" not in each)
    for node in tree.body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in LISTED:
            yield from _texts(node.value)


def _sentences(tree, *, everywhere):
    """Constants and what is raised. Or every text that is neither documentation nor for the log."""
    for node in ast.iter_child_nodes(tree):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if UNSAID.match(called) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            continue
        if isinstance(node, ast.Constant | ast.JoinedStr):
            yield from _texts(node) if everywhere else ()
        else:
            constant = isinstance(tree, ast.Module) and isinstance(node, ast.Assign)
            yield from _sentences(node, everywhere=everywhere or constant or called.endswith("Error"))


def _texts(node):
    if isinstance(node, ast.JoinedStr):
        names = iter("abcdef")
        yield "".join(part.value if isinstance(part, ast.Constant) else f"{{{next(names)}}}" for part in node.values)
    elif isinstance(node, ast.Constant):
        yield from [node.value.replace("{}", "{a}")] if isinstance(node.value, str) else []
    elif isinstance(node, ast.Dict):  # Its keys are shown only if they are capitalised.
        shown = [key for key in node.keys if isinstance(key, ast.Constant) and str(key.value)[0].isupper()]
        yield from (text for each in (*shown, *node.values) for text in _texts(each))
    else:
        yield from (text for child in ast.iter_child_nodes(node) for text in _texts(child))


def update(path):
    template, catalogue = (
        Catalog(),
        Catalog(path.stem.replace("-", "_"), header_comment="", project="Sabi", fuzzy=False),
    )
    for message, is_error in messages().items():
        template.add(message, auto_comments=["error"] * is_error)
    if path.exists():
        with path.open("rb") as file:
            catalogue = read_po(file)
    catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
    with path.open("wb") as file:
        write_po(file, catalogue, width=0, ignore_obsolete=True)


if __name__ == "__main__":
    for each in {*CATALOGUES.glob("*.po"), *(CATALOGUES / f"{code}.po" for code in sys.argv[1:])}:
        update(each)
