"""The equations of docs/model.md and the code that carries them out point to each other."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "model.md").read_text(encoding="utf-8")
CITATION = re.compile(r"Equations? \((\d+)\)(?: and \((\d+)\))? of docs/model\.md\.")


def test_the_equations_are_numbered_in_order_and_docstrings_cite_exactly_those():
    numbers = [int(number) for number in re.findall(r"\\qquad \((\d+)\)\n\$\$$", PAGE, re.M)]
    assert numbers == list(range(1, PAGE.count("$$") // 2 + 1))
    files = [file for top in ("abm", "agents", "markets") for file in (ROOT / top).rglob("*.py")]
    source = "\n".join(file.read_text(encoding="utf-8") for file in files)
    cited = {int(number) for pair in CITATION.findall(source) for number in pair if number}
    assert cited == set(numbers)


def test_each_file_named_on_the_page_exists():
    named = re.findall(r"[\w/]+\.py\b", PAGE)
    assert named
    assert [name for name in named if not (ROOT / name).is_file()] == []
