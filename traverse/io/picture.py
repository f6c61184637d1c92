"""`Picture`, which `draw` returns. Importing this module does not import Matplotlib."""

import io
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from traverse._util import validation
from traverse._util.signatures import internal_constructor
from traverse.errors import InvalidValue
from traverse.store import require_outside_stores

_SVG_SETTINGS: dict[Any, str] = {"svg.fonttype": "none", "svg.hashsalt": "traverse"}
_changing_settings = threading.Lock()


class Picture:
    """A drawing of a graph, as `Traversal.draw` returns it. Jupyter shows it inline.

    Attributes:
        figure: The Matplotlib `Figure`, which you may change before `save`.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> picture = g.V().draw()
        >>> picture.figure.suptitle("Who likes what").get_text()
        'Who likes what'
    """

    @internal_constructor
    def __init__(self, figure: Any) -> None:
        self.figure = figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture to a PNG or SVG file.

        Args:
            path: The file to write or replace. Its suffix chooses the format.

        Raises:
            InvalidValue: If the suffix is neither ".png" nor ".svg".
            StorageError: If `path` is inside a store, or cannot be written.

        Example:
            >>> import tempfile
            >>> import traverse
            >>> import os
            >>> g = traverse.example_graph()
            >>> with tempfile.TemporaryDirectory() as directory:
            ...     g.V().draw().save(f"{directory}/films.svg")
            ...     os.listdir(directory)
            ['films.svg']
        """
        from traverse._util.files import atomic_file  # it would slow down `import traverse`

        content = self._encode(picture_format(path := validation.require_path(path, "save")))
        require_outside_stores(path)
        with atomic_file(path) as file:
            file.write(content)

    def _encode(self, format: str) -> bytes:
        with _svg_settings() if format == "svg" else nullcontext():
            undated = {"Date": None} if format == "svg" else {"Software": None}
            self.figure.savefig(buffer := io.BytesIO(), format=format, metadata=undated)
        return buffer.getvalue()

    def _repr_svg_(self) -> str:
        return self._encode("svg").decode()


@contextmanager
def ignoring_missing_glyphs() -> Iterator[None]:
    """Hide Matplotlib's font warnings. It holds a lock, as warning filters are process-wide."""
    with _changing_settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


@contextmanager
def _svg_settings() -> Iterator[None]:
    """Have the viewer's fonts draw the text. `rc_context` would undo other threads' settings."""
    import matplotlib

    with ignoring_missing_glyphs():
        before = {name: matplotlib.rcParams[name] for name in _SVG_SETTINGS}
        matplotlib.rcParams.update(_SVG_SETTINGS)
        try:
            yield
        finally:
            matplotlib.rcParams.update(before)


def picture_format(path: Path) -> str:
    """Return "png" or "svg", as the suffix of `path` says."""
    if path.suffix.lower() not in (".png", ".svg"):
        raise InvalidValue(f"a picture's name ends in .png or .svg, unlike {path.name!r}")
    return path.suffix.lower()[1:]
