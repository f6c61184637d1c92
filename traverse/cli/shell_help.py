"""What the shell answers to `help`."""

import inspect
import textwrap

from traverse import activation, recommend
from traverse.dsl.source import SOURCE_METHODS, TraversalSource
from traverse.dsl.traversal import StepMethods
from traverse.dsl.vocabulary import public_names, snake_case
from traverse.errors import NotFound, suggest_name
from traverse.graph import Graph
from traverse.predicates import P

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
    known = steps | {x: getattr(each, x) for each in (activation, recommend) for x in each.__all__}
    known = {name: getattr(P, name) for name in public_names(P)} | {"schema": Graph.schema} | known
    name = topic.removesuffix("()")
    for spelling in (name, snake_case(name), f"{snake_case(name)}_"):
        if spelling in known:
            return f"{spelling}: {inspect.getdoc(known[spelling])}"
    raise NotFound(f"there is no step or model {name!r}{suggest_name(name, known)}")
