"""Turning the Python example of a docstring into Gremlin text, which has nearly the same syntax."""

import ast
import doctest
from collections.abc import Iterator

import traverse
from traverse.dsl.traversal import StepMethods, Traversal
from traverse.dsl.vocabulary import public_names

_TERMINALS = public_names(Traversal) - public_names(StepMethods)


def find_queries(example: str) -> list[str]:
    """Return the example's traversals that are valid as text, with its variables filled in."""
    source = "".join(each.source for each in doctest.DocTestParser().get_examples(example))
    variables, queries = _Variables(), list[str]()
    for statement in ast.parse(source).body:
        match variables.visit(statement):
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if name != "g":
                variables.values[name] = value
            case other:
                queries += map(ast.unparse, _find_chains(other))
    with traverse.open() as g:
        return [each for each in dict.fromkeys(queries) if _is_valid(g, each)]


class _Variables(ast.NodeTransformer):
    """Replaces each variable by the expression that was assigned to it."""

    def __init__(self) -> None:
        self.values: dict[str, ast.expr] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.values.get(node.id, node) if isinstance(node.ctx, ast.Load) else node


def _find_chains(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the longest chains of steps that start at `g`."""
    if isinstance(node, ast.Call) and _is_chain(node):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from _find_chains(child)


def _is_chain(node: ast.AST) -> bool:
    match node:
        case ast.Call(func=ast.Attribute(value=before, attr=step)):
            return step not in _TERMINALS and _is_chain(before)
    return isinstance(node, ast.Name) and node.id == "g"


def _is_valid(g: traverse.Graph, query: str) -> bool:
    try:
        g.query(query)._disarm()
    except traverse.TraverseError:
        return False
    return True
