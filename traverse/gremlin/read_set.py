"""What a transaction has read, and whether it would read the same from a newer commit.

The reads are validated by their results, as in "NOrec: Streamlining STM by Abolishing Ownership
Records" (Dalessandro, Spear and Scott). If each gives the same answer again, then the transaction
is as if it had run wholly on the newer commit. That also covers what a read did *not* find.
"""

import secrets
from collections.abc import Hashable
from itertools import groupby
from typing import Any

from gremlin_python.structure import graph as gremlin_structure

from traverse.dsl.strategy_binding import pin_view
from traverse.dsl.traversal import Traversal
from traverse.errors import StorageError, TraverseError
from traverse.gremlin.bytecode import Program
from traverse.gremlin.results import run_program
from traverse.store import View

MOST_READS = 10_000
"""After more reads than this, any commit counts as a conflict."""


class ReadSet:
    def __init__(self, snapshot: View) -> None:
        self._snapshot = snapshot
        self._reads: list[tuple[Program, int]] | None = []

    def add(self, program: Program) -> Program:
        """Return the program as it runs on the snapshot."""
        seed = secrets.randbits(63)  # so that a second run makes the same random choices
        if self._reads is not None and len(self._reads) < MOST_READS:
            self._reads.append((program, seed))
        else:
            self._reads = None
        return _pinned(program, seed, self._snapshot)

    def holds_in(self, view: View) -> bool:
        """Say whether every read gives the same results in this view as in the snapshot."""
        if view is self._snapshot:
            return True
        try:
            return self._reads is not None and all(
                _outcome(_pinned(*read, self._snapshot)) == _outcome(_pinned(*read, view))
                for read in self._reads
            )
        except StorageError:
            raise
        except TraverseError:  # nobody knows how many results the client got before the error
            return False


def _pinned(program: Program, seed: int, view: View) -> Program:
    traversal = program.traversal
    assert traversal._binding
    binding = pin_view(traversal._binding, view)
    if binding.settings.seed is None:
        binding = binding._replace(settings=binding.settings._replace(seed=seed))
    return program._replace(traversal=Traversal(binding, traversal._steps, traversal._traits))


def _outcome(program: Program) -> object:
    """Return all that a client can learn from a read."""
    runs = groupby(run_program(program), lambda row: _describe(row.object))
    return [(value, sum(row.bulk for row in run)) for value, run in runs]


def _describe(value: Any) -> Hashable:
    """gremlinpython's elements are equal if their ids are, and 1 is equal to 1.0."""
    match value:
        case gremlin_structure.VertexProperty():
            return "vertex property", value.id, _describe(value.value), _name(value.vertex)
        case gremlin_structure.Property():
            return "property", value.key, _describe(value.value), _name(value.element)
        case gremlin_structure.Vertex() | gremlin_structure.Edge():
            return _name(value), _describe(value.properties)
        case gremlin_structure.Path():
            return "path", _describe(value.labels), _describe(value.objects)
        case dict():
            return "dict", *map(_describe, value.items())
        case list() | tuple():
            return "list", *map(_describe, value)
        case set() | frozenset():
            return frozenset(map(_describe, value))
    return repr(value) if type(value) not in (int, str) else (value,)


def _name(element: Any) -> Hashable:
    """Return an element's id and label, and those of an edge's ends."""
    ends = (element.outV, element.inV) if isinstance(element, gremlin_structure.Edge) else ()
    return element.id, element.label, *map(_name, ends)
