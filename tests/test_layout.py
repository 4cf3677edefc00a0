import ast
from pathlib import Path

import engine

ROOT = Path(__file__).parent.parent
MUSIC = {"fingerprint", "harmony", "melody", "lyrics", "structure"}
BELOW_MUSIC = {"arrays", "audio", "errors", "evidence", "text", "words"}


def engine_imports(folder):
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] in ("engine", "bot"):
                yield from (f"{node.module}.{name.name}".split(".") for name in node.names)


def test_the_bot_uses_only_what_the_engine_exports():
    assert {name[1] for name in engine_imports(ROOT / "bot") if name[0] == "engine"} <= set(engine.__all__)


def test_every_export_exists():
    assert [name for name in engine.__all__ if not hasattr(engine, name)] == []


def test_imports_point_down():
    assert {name[0] for name in engine_imports(ROOT / "engine")} == {"engine"}
    for package in MUSIC:
        assert {name[1] for name in engine_imports(ROOT / "engine" / package)} <= BELOW_MUSIC | {package}
