"""Runs the text of the query box, once."""

import re
import threading
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, repeat
from time import perf_counter

from traverse._util.arrays import slices
from traverse._util.validation import require_type
from traverse.activation.steps import Pulses
from traverse.datatypes.elements import VERTEX
from traverse.dsl.endings import Report
from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import Traversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.limits import Budget, MeteredBlock
from traverse.engine.step import WRITES, Batches, execute
from traverse.errors import TransactionError
from traverse.functions.metering import iterate_with_checks
from traverse.io.convert.frames import Frame
from traverse.planner.context import Plan
from traverse.server.explorer.cells import Json
from traverse.server.explorer.pulses import build_pulses
from traverse.server.explorer.tables import MAX_ROWS, Result, build_table
from traverse.server.service import within_timeout

_SCORED = re.compile(r"\.scored\(\)[\s;]*\Z")
_REMEMBERED_WRITES = 10_000


class WriteLog:
    """The latest requests that wrote. A browser resends a POST if its connection breaks."""

    def __init__(self) -> None:
        self._requests: deque[int] = deque(maxlen=_REMEMBERED_WRITES)
        self._lock = threading.Lock()

    def require_new(self, request_id: str) -> None:
        with self._lock:
            if hash(request_id) in self._requests:
                raise TransactionError(
                    "this write arrived twice, and was not run again; "
                    "read the graph to see whether it was applied"
                )
            self._requests.append(hash(request_id))


def run_query(writes: WriteLog, graph: TraversalSource, /, text: str, request_id: str) -> Json:
    started = perf_counter()
    with MeteredBlock(Budget(graph._binding.settings.limits)):
        traversal = graph.query(_SCORED.sub("", require_type(text, str, "query")))
    traversal._disarm()
    if is_write := bool(traversal._traits & WRITES):
        writes.require_new(require_type(request_id, str, "query"))
    with within_timeout(traversal):
        answer = _evaluate(graph, traversal, is_write)
    answer |= {"is_write": is_write, "seconds": perf_counter() - started}
    if not answer["rows"] and not is_write:
        answer["hint"] = traversal._why_empty()
    return answer


def _evaluate(graph: TraversalSource, traversal: Traversal, is_write: bool) -> Json:
    """The answer is built before a write commits, so that an error means nothing has changed."""
    last = traversal._steps[-1]

    def finish(plan: Plan, scope: ExecutionScope) -> Json:
        batches = execute(plan, (), scope)
        results = _stream_results(batches, scope)
        if isinstance(last, Pulses) and not is_write:
            rows = (iterate_with_checks(each.value.items(scope)) for each in batches)
            return build_pulses(graph, last.constraints, chain.from_iterable(rows))
        first = list(islice(results, MAX_ROWS + 1))
        if is_write:
            deque(batches, maxlen=0)
        if isinstance(last, Report):
            lines = str(first[0].value).splitlines()
            return build_table([Result(line) for line in lines]) | {"is_report": True}
        return build_table(first)

    return traversal._run(finish)


def _stream_results(batches: Batches, scope: ExecutionScope) -> Iterator[Result]:
    for whole in batches:
        for part in slices(len(whole), MAX_ROWS + 1):
            batch = whole.take(part)
            scores = repeat(None) if batch.score is None else batch.score.tolist()
            bulks = repeat(1) if batch.bulk is None else batch.bulk.tolist()
            computed = _read_computed(batch.value, scope)
            results = map(Result, batch.value.items(scope), scores, computed)
            for result, bulk in zip(results, bulks, strict=False):
                yield from repeat(result, min(bulk, MAX_ROWS + 1))


def _read_computed(values: ValueColumn, scope: ExecutionScope) -> list[Json]:
    computed = scope.context.computed if values.kind == VERTEX else {}
    return Frame(len(values), {k: each.read(values.data) for k, each in computed.items()}).records()
