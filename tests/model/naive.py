"""What a pipeline means: one traverser at a time, with lists and dicts, and nothing merged."""

import operator
from collections import Counter
from copy import copy
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import count, islice
from typing import Any, NamedTuple

import traverse
from tests.support import unoptimized


class V(NamedTuple):
    id: Any


class E(NamedTuple):
    id: Any
    kind: str = "edge"


class Many(list):
    """The values of a key that was written with a cardinality."""


class Held(NamedTuple):
    """One value of a vertex's key, as `properties` gives it."""

    vertex: V
    key: str
    value: Any


class Call(NamedTuple):
    """One method of a pipeline, with the modulators that follow it. A list is a child pipeline."""

    name: str
    args: tuple = ()
    modulators: tuple = ()


class Test(NamedTuple):
    """A predicate."""

    __test__ = False
    name: str
    operands: tuple


class Unanswerable(Exception):
    """The pipeline is an error on this graph, or the naive way would take too long."""


@dataclass
class Model:
    vertices: dict = field(default_factory=dict)  # id: (label, properties)
    edges: dict = field(default_factory=dict)  # id: (tail, label, head, properties)

    def write_to(self, g):
        with g.transaction():
            for vertex, (label, properties) in self.vertices.items():
                g.add_vertex(vertex, label, **properties)
            for tail, label, head, properties in self.edges.values():
                g.add_edge(tail, label, head, **properties)

    def label(self, element):
        return self.vertices[element.id][0] if type(element) is V else self.edges[element.id][1]

    def properties(self, element):
        return (self.vertices if type(element) is V else self.edges)[element.id][-1]

    def values(self, element, key):
        held = self.properties(element).get(key, Many())
        return list(held) if isinstance(held, Many) else [held]


class Walker(NamedTuple):
    value: Any
    score: float = 1.0
    path: tuple = ()  # pairs of value and labels
    came_in: bool = False
    sack: Any = 0

    @staticmethod
    def at(value, score=1.0):
        return Walker(value, score, ((value, ()),))

    def to(self, value, came_in=False):
        return Walker(value, self.score, (*self.path, (value, ())), came_in, self.sack)

    def marked(self, label):
        return [value for value, labels in self.path if label in labels]


def built(start, pipeline, optimizes=True):
    """Write a pipeline with traverse's own methods."""
    start = start.with_sack(0) if isinstance(start, traverse.Graph) else start
    start = start if optimizes else unoptimized(start)
    for call in pipeline:
        for each in (call, *call.modulators):
            start = getattr(start, each.name)(*map(_built_argument, each.args))
    return start


def _built_argument(argument):
    if isinstance(argument, Test):
        return getattr(traverse.P, argument.name)(*argument.operands)
    return built(traverse.__, argument) if isinstance(argument, list) else argument


def plain(value):
    """Turn a result of either side into a hashable form that tells 1 from 1.0."""
    if isinstance(value, (traverse.Vertex, traverse.Edge)):
        return V(value.id) if isinstance(value, traverse.Vertex) else E(value.id)
    if isinstance(value, (V, E)):
        return value
    if isinstance(value, dict):
        return frozenset((plain(key), plain(item)) for key, item in value.items())
    if isinstance(value, (list, tuple, traverse.Path)):
        return "list", *map(plain, value)
    return repr(value)


TEXT_TESTS = {
    "containing": str.__contains__,
    "starting_with": str.startswith,
    "ending_with": str.endswith,
}


def holds(test, value):
    name, operands = test
    if name in ("within", "without"):
        return any(holds(Test("eq", (each,)), value) for each in operands) == (name == "within")
    if name == "between":
        return holds(Test("gte", operands[:1]), value) and holds(Test("lt", operands[1:]), value)
    if name == "neq":
        return not holds(Test("eq", operands), value)
    if name.removeprefix("not_") in TEXT_TESTS:
        test = TEXT_TESTS[name.removeprefix("not_")]
        return isinstance(value, str) and test(value, *operands) != name.startswith("not_")
    if rank(value)[0] != rank(operands[0])[0] or value != value:
        return False
    compare = getattr(operator, {"lte": "le", "gte": "ge"}.get(name, name))
    return compare(rank(value), rank(operands[0]))


def rank(value):
    """The order is Booleans, numbers, NaN, instants, durations, strings, vertices and edges."""
    if isinstance(value, (V, E)):
        return 6 if type(value) is V else 7, rank(value.id)
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return 3, moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    if value != value:
        return 2, 0
    return {bool: 0, timedelta: 4, str: 5}.get(type(value), 1), value


def calls_in(pipeline):
    for call in pipeline:
        yield call
        for argument in (a for each in (call, *call.modulators) for a in each.args):
            yield from calls_in(argument) if isinstance(argument, list) else ()


def writes(call):
    return any(each.name in WRITES for each in calls_in([call]))


def has_barrier(pipeline):
    """Say whether a branch must be given all its walkers at once."""
    return any(
        any(has_barrier(each) for each in call.args[call.name == "choose" :])
        if call.name in ("union", "choose", "repeat")
        else hasattr(Evaluator, f"all_{call.name}") or hasattr(Evaluator, f"stream_{call.name}")
        for call in pipeline
        if call.name not in WRITES
    )


WRITES = ("add_v", "add_e", "property", "drop", "merge_v")


class Evaluator:
    """A method for each step. A walker goes as far as it can before the next one starts.

    A method that takes one `walker` returns the walkers that follow. One named `all_...` waits for
    all walkers, and one named `stream_...` pulls them as it needs them.
    """

    def __init__(self, model):
        self.model = model
        self.work = count()
        self.edge_ids = count(len(model.edges))
        self.effects = {}
        self.scope = Walker(None)  # the walker that a child traversal runs for

    def results(self, pipeline):
        for call in calls_in(pipeline):
            if call.name == "aggregate" or (call.name == "group_count" and call.args):
                self.effects[call.args[0]] = [] if call.name == "aggregate" else {}
        return list(self.run(pipeline, []))

    def run(self, pipeline, walkers):
        for call in pipeline:
            # A write neither feeds on itself nor depends on how many results are read.
            walkers = (
                list(self.step(call, list(walkers))) if writes(call) else self.step(call, walkers)
            )
        return walkers

    def step(self, call, walkers):
        arguments = (*call.args, *call.modulators)
        if whole := getattr(self, f"all_{call.name}", None):
            results = whole(list(walkers), *arguments)
        elif stream := getattr(self, f"stream_{call.name}", None):
            results = stream(walkers, *arguments)
        else:
            results = (
                out for each in walkers for out in getattr(self, call.name)(each, *arguments)
            )
        for result in results:
            if next(self.work) > 20_000:
                raise Unanswerable
            yield result

    def child(self, pipeline, walker):
        """Return a list of the first result, or an empty one."""
        return list(islice(self.local(walker._replace(score=1.0), pipeline), 1))

    def local(self, walker, pipeline):
        inner = object.__new__(type(self))  # `copy` takes ten times as long
        vars(inner).update(vars(self), scope=walker)
        return inner.run(pipeline, [walker])

    def reduced(self, value):
        return [Walker.at(value, self.scope.score)]

    def by(self, walker, modulator, value=None):
        """Return a list of the one value that a `by` gives, or an empty one."""
        walker = walker if value is None else walker._replace(value=value)
        key = modulator.args[0] if modulator and modulator.args else []
        tokens = {traverse.T.id: "id_", traverse.T.label: "label"}
        if not isinstance(key, list):
            key = [Call(tokens[key]) if key in tokens else Call("values", (key,))]
        return [each.value for each in self.child(key, walker)]

    # Starting

    def all_V(self, _, *ids):
        return [
            Walker.at(V(each)) for each in ids or self.model.vertices if each in self.model.vertices
        ]

    def all_E(self, _):
        return [Walker.at(E(each)) for each in self.model.edges]

    def all_seeds(self, _, scores):
        return [Walker.at(V(vertex), score) for vertex, score in scores.items()]

    # Moving

    def e_out(self, walker, *labels):
        for edge, (tail, label, _, _) in list(self.model.edges.items()):
            if tail == walker.value.id and (not labels or label in labels):
                yield walker.to(E(edge))

    def e_in(self, walker, *labels):
        for edge, (_, label, head, _) in list(self.model.edges.items()):
            if head == walker.value.id and (not labels or label in labels):
                yield walker.to(E(edge), came_in=True)

    def e_both(self, walker, *labels):
        return [*self.e_out(walker, *labels), *self.e_in(walker, *labels)]

    def v_out(self, walker):
        return [walker.to(V(self.model.edges[walker.value.id][0]))]

    def v_in(self, walker):
        return [walker.to(V(self.model.edges[walker.value.id][2]))]

    def v_both(self, walker):
        return self.v_out(walker) + self.v_in(walker)

    def other_v(self, walker):
        return self.v_out(walker) if walker.came_in else self.v_in(walker)

    def out(self, walker, *labels):
        return [walker.to(self.v_in(edge)[0].value) for edge in self.e_out(walker, *labels)]

    def in_(self, walker, *labels):
        return [walker.to(self.v_out(edge)[0].value) for edge in self.e_in(walker, *labels)]

    def both(self, walker, *labels):
        return self.out(walker, *labels) + self.in_(walker, *labels)

    def weighted(self, walker):
        weight = self.model.properties(walker.value).get("weight", 1.0)
        return [walker._replace(score=walker.score * weight)]

    def values(self, walker, *keys):
        properties = self.model.properties(walker.value)
        found = (self.model.values(walker.value, key) for key in keys or properties)
        return [walker.to(value) for values in found for value in values]

    def properties(self, walker, key):
        return [walker.to(Held(walker.value, key, each.value)) for each in self.values(walker, key)]

    def value(self, walker):
        return [walker.to(walker.value.value)]

    def has_value(self, walker, test):
        return [walker] if holds(test, walker.value.value) else []

    def value_map(self, walker, *keys):
        found = {key: self.model.values(walker.value, key) for key in keys}
        return [walker.to({key: values for key, values in found.items() if values})]

    def id_(self, walker):
        return [walker.to(walker.value.id)]

    def label(self, walker):
        return [walker.to(self.model.label(walker.value))]

    # Filtering

    def has_label(self, walker, *labels):
        return [walker] * (self.model.label(walker.value) in labels)

    def has_not_label(self, walker, *labels):
        return [walker] * (not self.has_label(walker, *labels))

    def has_id(self, walker, *ids):
        return [walker] * (walker.value.id in ids)

    def has_not_id(self, walker, *ids):
        return [walker] * (not self.has_id(walker, *ids))

    def has(self, walker, key, test=None):
        found = self.values(walker, key)
        return [walker] * any(test is None or holds(test, each.value) for each in found)

    def has_not(self, walker, *args):
        return [walker] * (not self.has(walker, *args))

    def is_(self, walker, test):
        return [walker] * holds(test, walker.value)

    def filter(self, walker, pipeline):
        return [walker] * bool(self.child(pipeline, walker))

    def not_(self, walker, pipeline):
        return [walker] * (not self.child(pipeline, walker))

    def where(self, walker, test):
        if test.operands[0] in self.effects:
            is_member = walker.value in self.effects[test.operands[0]]
            return [walker] * (is_member == (test.name == "within"))
        marked = walker.marked(test.operands[0])
        if not marked:
            raise Unanswerable
        return [walker] * holds(Test(test.name, (marked[-1],)), walker.value)

    def and_(self, walker, *pipelines):
        return [walker] * all(self.child(pipeline, walker) for pipeline in pipelines)

    def or_(self, walker, *pipelines):
        return [walker] * any(self.child(pipeline, walker) for pipeline in pipelines)

    # Children

    def optional(self, walker, pipeline):
        stays = True
        for result in self.local(walker, pipeline):
            stays = False
            yield result
        yield from [walker] * stays

    def coalesce(self, walker, *pipelines):
        is_done = False
        for pipeline in pipelines:
            for each in () if is_done else self.local(walker, pipeline):
                is_done = True
                yield walker.to(each.value, each.came_in)._replace(score=each.score)

    flat_map = coalesce

    def map(self, walker, pipeline):
        return islice(self.coalesce(walker, pipeline), 1)

    def match(self, walker, *patterns):
        """Each pattern starts at a label that is bound by then, and the first at the walker."""
        walkers, labels = self.as_(walker, patterns[0][0].args[0]), {}
        for pattern in patterns:
            walkers = [out for each in walkers for out in self.matched(each, *pattern)]
            labels |= {call.args[0]: None for call in pattern if call.name == "as_"}
        return [each.to({label: each.marked(label)[-1] for label in labels}) for each in walkers]

    def matched(self, walker, start, *steps):
        end = steps[-1].args[0] if steps[-1].name == "as_" else None
        for out in self.run(steps[:-1] if end else steps, self.select(walker, *start.args)):
            if out.marked(end)[-1:] in ([], [out.value]):
                yield from self.as_(out, end) if end else [out]

    def project(self, walker, first, second, *modulators):
        found = zip((first, second), (self.by(walker, by) for by in modulators), strict=True)
        return [walker.to({key: values[0] for key, values in found if values})]

    def unfold(self, walker):
        return [walker.to(item) for item in walker.value]

    def sack(self, walker, operator=None, by=None):
        if operator is None:
            return [walker.to(walker.sack)]
        return [walker._replace(sack=walker.sack + value) for value in self.by(walker, by)]

    # Looking back

    def simple_path(self, walker):
        return [walker] * (len({plain(value) for value, _ in walker.path}) == len(walker.path))

    def cyclic_path(self, walker):
        return [walker] * (not self.simple_path(walker))

    def as_(self, walker, label):
        *earlier, (value, labels) = walker.path
        return [walker._replace(path=(*earlier, (value, (*labels, label))))]

    def select(self, walker, *args):
        if args[0] in self.effects:
            return [walker.to(copy(self.effects[args[0]]))]
        if args[0] is traverse.Pop.all_:
            return [walker.to(walker.marked(args[1]))] * bool(walker.marked(args[1]))
        if args[0] is traverse.Pop.first:
            return [walker.to(value) for value in walker.marked(args[1])[:1]]
        labels = [each for each in args if isinstance(each, str)]
        by = args[-1] if isinstance(args[-1], Call) else None
        found = [
            walker.marked(label) and self.by(walker, by, walker.marked(label)[-1])
            for label in labels
        ]
        if not all(found):
            return []
        values = [each[0] for each in found]
        return [
            walker.to(values[0] if len(labels) == 1 else dict(zip(labels, values, strict=True)))
        ]

    def path(self, walker, by=None):
        found = [self.by(walker, by, value) for value, _ in walker.path]
        return [walker.to([values[0] for values in found])] if all(found) else []

    # Steps that see all walkers

    def stream_dedup(self, walkers):
        seen = set()
        for walker in walkers:
            if plain(walker.value) not in seen:
                seen.add(plain(walker.value))
                yield walker

    def all_count(self, walkers):
        return self.reduced(len(walkers))

    def all_group_count(self, walkers, *args):
        by = args[-1] if args and isinstance(args[-1], Call) else None
        counts = Counter(key for each in walkers for key in self.by(each, by))
        if not (args and isinstance(args[0], str)):
            return self.reduced(dict(counts))
        self.effects[args[0]] = dict(counts + Counter(self.effects[args[0]]))
        return walkers

    def all_group(self, walkers, by_key, by_value):
        groups = {}
        for walker in walkers:
            for key in self.by(walker, by_key):
                groups.setdefault(key, []).append(walker)
        values = {key: [*self.run(by_value.args[0], members)] for key, members in groups.items()}
        return self.reduced({key: found[0].value for key, found in values.items() if found})

    def all_fold(self, walkers):
        return self.reduced([walker.value for walker in walkers])

    def all_sum_(self, walkers):
        return self.reduced(sum(walker.value for walker in walkers)) if walkers else []

    def all_mean(self, walkers):
        return self.reduced(sum(w.value for w in walkers) / len(walkers)) if walkers else []

    def all_min_(self, walkers):
        return self.reduced(min(walker.value for walker in walkers)) if walkers else []

    def all_max_(self, walkers):
        return self.reduced(max(walker.value for walker in walkers)) if walkers else []

    def all_tail(self, walkers, count):
        return walkers[::-1][:count][::-1]

    def stream_union(self, walkers, *branches):
        return self.routed(walkers, branches, lambda _: range(len(branches)))

    def stream_choose(self, walkers, test, *branches):
        return self.routed(walkers, branches, lambda walker: [not self.child(test, walker)])

    def routed(self, walkers, branches, route):
        routes = ((walker, route(walker)) for walker in walkers)
        for some in [list(routes)] if any(map(has_barrier, branches)) else ([x] for x in routes):
            for at, branch in enumerate(branches):
                if taking := [walker for walker, taken in some if at in taken]:
                    yield from self.run(branch, taking)

    def all_order(self, walkers, *modulators):
        for by in reversed(modulators or [None]):
            keyed = [(rank(key), each) for each in walkers for key in self.by(each, by)]
            keyed.sort(
                key=lambda pair: pair[0], reverse=bool(by) and traverse.Order.desc in by.args
            )
            walkers = [each for _, each in keyed]
        return walkers

    def stream_range_(self, walkers, start, stop):
        return islice(walkers, start, stop) if start < stop else []

    def all_top(self, walkers, k):
        totals = {}
        for walker in walkers:
            total = totals.get(walker.value, Walker.at(walker.value, 0.0))
            totals[walker.value] = total._replace(score=total.score + walker.score)
        created = [*map(V, self.model.vertices), *map(E, self.model.edges)]
        return sorted(totals.values(), key=lambda each: (-each.score, created.index(each.value)))[
            :k
        ]

    def stream_repeat(self, walkers, body, *modulators):
        settings = {each.name: each.args for each in modulators}
        walkers, turns = list(walkers), 0
        while walkers:
            moved, walkers, turns = self.run(body, walkers), [], turns + 1
            if turns > 200:
                raise Unanswerable
            for walker in moved:
                is_done = (
                    turns >= settings["times"][0]
                    if "times" in settings
                    else self.child(*settings["until"], walker)
                )
                if is_done or (
                    "emit" in settings and self.child(*settings["emit"] or [[]], walker)
                ):
                    yield walker
                if not is_done:
                    walkers.append(walker)

    # Side effects

    def all_aggregate(self, walkers, key):
        self.effects[key] += [walker.value for walker in walkers]
        return walkers

    def all_cap(self, _, key):
        return self.reduced(copy(self.effects[key]))

    def side_effect(self, walker, pipeline):
        list(self.local(walker, pipeline))
        return [walker]

    # Writes

    def add_v(self, walker, label):
        self.model.vertices[vertex := f"new {len(self.model.vertices)}"] = (label, {})
        return [walker.to(V(vertex))]

    def add_e(self, walker, label, to):
        if not (heads := self.child(to.args[0], walker)):
            raise Unanswerable
        edge = next(self.edge_ids)
        self.model.edges[edge] = (walker.value.id, label, heads[0].value.id, {})
        return [walker.to(E(edge))]

    def merge_v(self, walker, search):
        self.model.vertices.setdefault(vertex := search[traverse.T.id], ("vertex", {}))
        return [walker.to(V(vertex))]

    def property(self, walker, *arguments):
        *cardinality, key, value = arguments
        if cardinality and cardinality[0] is not traverse.Cardinality.single:
            held = self.model.values(walker.value, key)
            is_new = cardinality[0] is traverse.Cardinality.list_ or plain(value) not in map(
                plain, held
            )
            value = Many([*held, value] if is_new else held)
        self.model.properties(walker.value)[key] = value
        return [walker]

    def drop(self, walker):
        if isinstance(walker.value, Held):
            vertex, key, value = walker.value
            if value in (held := self.model.values(vertex, key)):
                held.remove(value)
            self.model.properties(vertex)[key] = Many(held)
            return []
        self.model.edges.pop(walker.value.id, None)
        return []
