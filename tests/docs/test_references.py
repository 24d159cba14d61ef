"""The manual agrees with the code, and with itself."""

import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from docs.generate import PAGES, REFERENCE

ROOT = Path(__file__).resolve().parents[2]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = ("mmnlive", "dashboard", "realtime", "stimulus", "mmnbase", "benchmarks", "examples")


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    blocks = tokens(page)
    titles = [blocks[at + 1].content for at, block in enumerate(blocks) if block.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    spans = [span for block in tokens(page) for span in block.children or []]
    targets = [span.attrs.get("href") or span.attrs.get("src") for span in spans]
    return [target for target in targets if target and "://" not in target]


def leads_somewhere(link, folder, own=None):
    name, _, anchor = link.partition("#")
    target = folder / name if name else own
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    written = (REFERENCE / name).read_text(encoding="utf-8")
    assert written == PAGES[name](), f"docs/reference/{name} is stale. Renew it: python -m docs.generate"


def test_every_link_leads_somewhere():
    found = [(page, link) for page in MANUAL for link in links(page)]
    assert len(found) > len(MANUAL)
    assert [(page.name, link) for page, link in found if not leads_somewhere(link, page.parent, page)] == []


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert {ROOT / link for link in links(MANUAL[0])} >= set(MANUAL[1:])
    linked = {(page.parent / link).resolve() for page in MANUAL for link in links(page)}
    assert linked >= set((ROOT / "docs/images").iterdir())


def test_the_source_names_only_pages_that_exist():
    files = [path for name in SOURCES for kind in ("py", "toml") for path in (ROOT / name).rglob(f"*.{kind}")]
    pattern = re.compile(r"\bdocs/[\w/-]+\.\w+(?:#[\w-]+)?")
    named = [
        (path.name, link) for path in files for link in pattern.findall(path.read_text(encoding="utf-8"))
    ]
    assert named
    assert [(name, link) for name, link in named if not leads_somewhere(link, ROOT)] == []
