"""MkDocs hooks that put the example programs on the site, and keep the API reference complete."""

import importlib
import inspect
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[2]
SUBMODULES = ("activation", "recommend", "gremlin", "distributed")
PUBLIC_MODULES = ["traverse", *(f"traverse.{name}" for name in SUBMODULES)]
EXAMPLE_LINK = re.compile(r"\]\(((?:\.\./)*)\.\./examples/(\w+)\.py\)")

log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each program in examples/."""
    for script in sorted(ROOT.glob("examples/*.py")):
        code = script.read_text(encoding="utf-8")
        page = f"# examples/{script.name}\n\n````python\n{code}````\n"
        path = f"examples/{script.stem}.md"
        files.append(
            File.generated(config, path, content=page, inclusion=InclusionLevel.NOT_IN_NAV)
        )
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Point links to the programs in examples/ at their pages."""
    return EXAMPLE_LINK.sub(r"](\1examples/\2.md)", markdown)


def on_post_build(config: MkDocsConfig) -> None:
    """Warn of each public name that has no entry. A warning fails the build."""
    pages = Path(config.site_dir).glob("api/*.html")
    html = "".join(page.read_text(encoding="utf-8") for page in pages)
    entries = set(re.findall(r'<h\d id="([\w.]+)"', html))
    for name in find_public_names():
        if name not in entries:
            log.warning("%s is not in the API reference; add it to a page in docs/api/", name)


def find_public_names() -> Iterator[str]:
    """Yield every exported name, and the methods of exported classes.

    A method that a class inherits from another exported class is listed under that class only.
    """
    exports = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, PUBLIC_MODULES)
        for name in module.__all__
    }
    yield from exports
    classes = {thing: name for name, thing in reversed(exports.items()) if inspect.isclass(thing)}
    for cls, name in classes.items():
        for owner in cls.__mro__:
            is_listed_elsewhere = any(
                issubclass(base, owner) for base in cls.__mro__[1:] if base in classes
            )
            if owner.__module__.startswith("traverse") and not is_listed_elsewhere:
                for member, value in vars(owner).items():
                    is_method = inspect.isroutine(value) or isinstance(value, property)
                    if is_method and not member.startswith("_"):
                        yield f"{name}.{member}"
