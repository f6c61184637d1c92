"""Runs a traversal, and encodes its results in batches."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gremlin_python.process.traversal import Traverser

from traverse._util.arrays import slices
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.step import WRITES, execute
from traverse.errors import InvalidType, TraverseError
from traverse.functions.metering import POINTER_BYTES, check_limits, reserve
from traverse.gremlin.bytecode import Program
from traverse.gremlin.results import convert_results
from traverse.planner.context import Plan
from traverse.server.gremlin.request import Request
from traverse.server.gremlin.results import LONGS
from traverse.server.gremlin.serializer import Serializer
from traverse.server.gremlin.status import Code, ProtocolError

MAX_BATCH_BYTES = 1 << 19
"""A batch ends once it has this many bytes, whatever `batchSize` says."""
_ROWS_AT_ONCE = 1024

Results = list[bytes]


def evaluate(
    program: Program, request: Request, serializer: Serializer, emit: Callable[[Results], None]
) -> Results:
    """Give each batch but the last to `emit`, and return the last.

    This all happens before a write commits, so an error in encoding or in `emit` rolls it back.
    """
    writes = is_write(program)

    def convert(plan: Plan, scope: ExecutionScope) -> Iterator[tuple[Any, int]]:
        batches = execute(plan, (), scope)
        with_properties = request.with_properties and scope.context.settings.with_properties
        # The results of a write show the properties as they are at its end.
        for part in [batches] if writes else ([each] for each in _split(batches)):
            converter = serializer.converter_type(with_properties, request.with_zones)
            yield from convert_results(program, part, scope, converter)

    def finish(plan: Plan, scope: ExecutionScope) -> Results:
        results: Results = []
        size = 0
        for encoded, count in _encode(convert(plan, scope), request, serializer):
            if writes:
                reserve(min(count, LONGS.stop) * (len(encoded) + POINTER_BYTES))
            for _ in range(count):
                if len(results) >= request.batch_size or size >= MAX_BATCH_BYTES:
                    check_limits()
                    emit(results)
                    results, size = [], 0
                results.append(encoded)
                size += len(encoded)
        return results

    return program.traversal._run(finish)


def is_write(program: Program) -> bool:
    return bool(program.traversal._traits & WRITES)


def _split(batches: Iterable[Batch]) -> Iterator[Batch]:
    for batch in batches:
        if len(batch) <= _ROWS_AT_ONCE:
            yield batch
        else:
            yield from map(batch.take, slices(len(batch), _ROWS_AT_ONCE))


def _encode(
    rows: Iterable[tuple[Any, int]], request: Request, serializer: Serializer
) -> Iterator[tuple[bytes, int]]:
    """Yield each result, and how often to send it. Only bytecode gets traversers with a bulk."""
    for value, bulk in rows:
        if request.op == "eval":
            yield _write(value, serializer), bulk
            continue
        full, rest = divmod(bulk, LONGS[-1])
        if full:
            yield _write(Traverser(value, LONGS[-1]), serializer), full
        if rest:
            yield _write(Traverser(value, rest), serializer), 1


def _write(value: Any, serializer: Serializer) -> bytes:
    try:
        return serializer.write_value(value)
    except (TraverseError, MemoryError):
        raise
    except Exception as error:
        message = f"a result cannot be sent, so the request has changed nothing: {error}"
        raise ProtocolError(Code.UNWRITABLE_RESULT, message, InvalidType) from None
