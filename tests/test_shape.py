"""Rules for the source as a whole."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("mmnlive", "dashboard", "realtime", "stimulus", "mmnbase")


def test_a_class_name_has_one_meaning():
    trees = [ast.parse(path.read_bytes()) for name in PACKAGES for path in (ROOT / name).rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert names["Engine"] == 1
    assert [name for name, count in names.items() if count > 1] == []
