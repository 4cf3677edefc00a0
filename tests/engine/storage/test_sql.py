import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[3]
SQL = re.compile(r"\b(SELECT|INSERT INTO|REPLACE INTO|UPDATE \w+ SET|DELETE FROM|PRAGMA|WHERE|IS NULL)\b|\w [<>!]?= \?")


def has_sql(file):
    nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    imported = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    return "sqlite3" in imported or any(SQL.search(str(node.value)) for node in nodes if isinstance(node, ast.Constant))


def test_sql_lives_in_storage_only():
    files = [file for package in ("engine", "bot") for file in (ROOT / package).rglob("*.py")]
    assert {file.parent for file in files if has_sql(file)} == {ROOT / "engine" / "storage"}
