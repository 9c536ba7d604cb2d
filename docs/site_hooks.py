"""What the site adds to the pages in docs/: the README, the API reference, and typeset formulas."""

import html
import importlib
import inspect
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from properdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PUBLIC = ("abm", "runs", "runs.plots", "agents", "markets", "markets.solvers", "abm.mortality")
# Files outside docs/ that pages link to. They keep their paths on the site.
LINKED = ("LICENSE", "CITATION.cff", "examples/*.*", "abm/uk_record/*.*")


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for path in (path for pattern in LINKED for path in ROOT.glob(pattern)):
        files.append(
            File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path))
        )
    for package in PUBLIC:
        files.append(File.generated(config, f"api/{package}.md", content=_reference(package)))
    return files


def _reference(package: str) -> str:
    module = importlib.import_module(package)
    entries = [_entry(name, getattr(module, name)) for name in module.__all__]
    intro = f"Import these names from `{package}`. [What is public](../python.md#what-is-public)."
    return "\n\n".join([f"# {package}", module.__doc__ or "", intro, *entries])


def _entry(name: str, found: Any) -> str:
    if inspect.isfunction(found) and "<locals>" in inspect.unwrap(found).__code__.co_qualname:
        # A function made this one, so mkdocstrings would find no docstring in the source.
        return f"## {name}\n\n```python\n{name}(results, ax=None)\n```\n\n{found.__doc__}"
    return f"::: {found.__module__}.{name}\n{_options(name, found)}"


def _options(name: str, found: Any) -> str:
    """Show only the members that the manual names, for classes that users subclass."""
    if not any(base.__name__ == "Forkable" for base in getattr(found, "__mro__", ())):
        return ""
    guide = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    shown = [
        each for each in dict.fromkeys(re.findall(r"[`.](\w+)[`(]", guide)) if hasattr(found, each)
    ]
    merged = "true" if name in ("Contract", "LongevityMarket") else "false"  # Users call these.
    options = f"inherited_members: true, merge_init_into_class: {merged}, members: {shown}"
    return f"    options: {{{options}}}"


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """On the site, docs/ is the root, so links that leave it need not."""
    if "/" in page.file.src_uri:
        return markdown
    return markdown.replace("](../README.md", "](index.md").replace("](../", "](")


def on_page_content(content: str, **_: Any) -> str:
    """Formulas become MathML, which browsers set without any script."""

    def typeset(found: re.Match[str]) -> str:
        formula = convert(html.unescape(found[1]), display="block")
        return f'<div style="overflow-x: auto; padding: .3em 0; font-size: 1.1em">{formula}</div>'

    return re.sub(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', typeset, content, flags=re.S)
