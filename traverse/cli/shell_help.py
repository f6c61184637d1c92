"""What the shell answers to `help`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator

import traverse
from traverse.dsl.source import SOURCE_METHODS, TraversalSource
from traverse.dsl.traversal import StepMethods, Traversal
from traverse.dsl.vocabulary import public_names, resolve_name
from traverse.errors import NotFound, suggest_name
from traverse.graph import Graph
from traverse.predicates import P

_TERMINALS = public_names(Traversal) - public_names(StepMethods)
_OVERVIEW = """\
Type one Gremlin query on each line. Steps may be spelt hasLabel or has_label.

  g.V().limit(5)                                      some vertices
  g.V().hasLabel('person').values('name')             one property of one kind of vertex
  g.V('ann').out('likes').groupCount().by(label)      follow edges, and count by label
  g.V('ann').repeat(out()).times(2).path()            paths of two edges
  g.V('ann').recommend(RP3beta('likes')).top(5)       recommendations
  g.V('ann').spread(PageRank()).top(5)                what is closely related
  g.search('titles', 'salt harbour', 5)               search a text index

Commands:
  schema       the labels, keys and indexes of this graph
  help steps   the names of all steps
  help NAME    what a step or a model does, such as: help repeat
  exit         leave the shell, as Ctrl-D does

Tab completes a step or, inside quotes, a label or a key. The up arrow brings back earlier
queries, Ctrl-R searches them, and Ctrl-C stops a running query."""


def help_on(topic: str) -> str:
    if not topic:
        return _OVERVIEW
    steps = {name: getattr(TraversalSource, name) for name in SOURCE_METHODS}
    steps |= {name: getattr(StepMethods, name) for name in public_names(StepMethods)}
    if topic == "steps":
        return textwrap.fill(" ".join(sorted(steps, key=str.lower)), 100)
    packages = (traverse.activation, traverse.recommend)
    known = steps | {name: getattr(each, name) for each in packages for name in each.__all__}
    known |= {"schema": Graph.schema}
    predicates = {name: getattr(P, name) for name in public_names(P)}
    name = topic.removesuffix("()")
    found = [
        f"{prefix}{spelling}: {_for_shell(inspect.getdoc(members[spelling]) or '')}"
        for prefix, members in (("", known), ("P.", predicates))
        if (spelling := resolve_name(name, members))
    ]
    if found:  # a name such as `within` is both a step and a predicate
        return "\n\n".join(found)
    raise NotFound(f"there is no step or model {name!r}{suggest_name(name, known | predicates)}")


def _for_shell(docstring: str) -> str:
    """Leave out what concerns only Python, and give the example as queries that can be typed."""
    text, _, example = docstring.partition("\n\nExample:\n")
    text = re.sub(r"\n\nRaises:(\n .*)+", "", text)
    if queries := _find_queries(example):
        return "\n    ".join([f"{text}\n\nExample:", *queries])
    return f"{text}\n\nExample in Python:\n{example}" if example else text


def _find_queries(example: str) -> list[str]:
    """Return the example's traversals that are valid as text, with its variables filled in."""
    import doctest  # slow to import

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
