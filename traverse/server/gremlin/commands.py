"""What a script or bytecode asks for: traversals, and the ends of transactions."""

import re
from typing import NamedTuple

from traverse.dsl.source import SOURCE_METHODS, TraversalSource
from traverse.dsl.text.parser import QueryTarget, join_statements, parse_statements
from traverse.dsl.traversal import Traversal
from traverse.engine.limits import Budget, MeteredBlock
from traverse.engine.step import WRITES
from traverse.errors import InvalidType, TraverseError
from traverse.gremlin.bytecode import Program, convert_argument, translate
from traverse.server.gremlin.request import Request
from traverse.server.gremlin.status import Code, ProtocolError

_SCORED = re.compile(r"\.scored\(\)(?=[;\s]{0,40}(?:(?:g|graph)\.tx\(\)\.commit\(\))?\Z)")
_TEXT = re.compile(r"""'[^'\\]*'|"[^"\\]*\"""")
_SUM = re.compile(r"[0-9]{1,18}(?: *\+ *[0-9]{1,18}){0,9}")


class Command(NamedTuple):
    program: Program | None
    action: str | None = None
    """What then happens to the transaction: "commit" or "rollback". Others change nothing."""
    writes: int = 0
    """How many of its statements write."""


def prepare(request: Request, graph: TraversalSource) -> list[Command]:
    """Build the commands of a request, without running them. Only a session can have several."""
    if request.timeout_ms:
        graph = graph.with_("evaluationTimeout", request.timeout_ms)
    if not request.with_properties:
        graph = graph._with_settings(with_properties=False)
    with MeteredBlock(Budget(graph._binding.settings.limits)):
        try:
            is_script = request.op == "eval"
            commands = (
                _read_script(request, graph) if is_script else [_read_bytecode(request, graph)]
            )
        except (TraverseError, RecursionError, MemoryError):
            raise
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            # A decoder can put any value anywhere, such as a number for the labels of a path.
            raise InvalidType(f"the request has a value of the wrong type: {error}") from None
    if request.commits and not commands[-1].action:
        commands[-1] = commands[-1]._replace(action="commit")
    return commands


def _read_bytecode(request: Request, graph: TraversalSource) -> Command:
    match request.gremlin.source_instructions:
        case [["tx", "begin" | "commit" | "rollback" as action]]:
            if request.session is None:
                raise ProtocolError(Code.INVALID_ARGUMENTS, f"{action} needs a session")
            return Command(None, action)
    (program := translate(request.gremlin, graph)).traversal._disarm()
    return Command(program, writes=_count_writes([program.traversal]))


def _read_script(request: Request, graph: TraversalSource) -> list[Command]:
    text = request.gremlin.strip().removesuffix(";")
    # Drivers and tools test a connection with a script such as '' or 1+1.
    if _TEXT.fullmatch(text):
        return [Command(Program(graph.inject(text[1:-1])))]
    if _SUM.fullmatch(text):
        return [Command(Program(graph.inject(sum(map(int, text.split("+"))))))]
    if text.startswith('"g.'):  # LangChain's GremlinGraph has this stray quote when it adds an edge
        text = text[1:]
    text, scored_count = _SCORED.subn("", text)
    target = QueryTarget(graph._fix_strategies(), SOURCE_METHODS, request.aliases, True)
    bindings = convert_argument(request.bindings, graph._binding.source)
    groups = _group_by_transaction(parse_statements(text, target, bindings))
    if request.session is None:  # one transaction, in which a commit waits for the script's end
        kept = [each for group, action in groups if action != "rollback" for each in group]
        if kept and groups[-1][1] == "rollback":
            kept[-1] = kept[-1].discard()
        groups = [(kept, None)]
    commands = []
    for place, (group, action) in enumerate(groups, 1):
        if group and (place < len(groups) or action == "rollback"):
            group[-1] = group[-1].discard()
        program = Program(join_statements(group), bool(scored_count)) if group else None
        if program:
            program.traversal._disarm()
        commands.append(Command(program, action, _count_writes(group)))
    return commands


def _count_writes(statements: list[Traversal]) -> int:
    return sum(bool(each._traits & WRITES) for each in statements)


def _group_by_transaction(
    statements: list[Traversal | str],
) -> list[tuple[list[Traversal], str | None]]:
    """Return the traversals up to each commit or rollback, and then any that follow the last."""
    groups: list[tuple[list[Traversal], str | None]] = []
    waiting: list[Traversal] = []
    for each in statements:
        if isinstance(each, Traversal):
            each._disarm()
            waiting.append(each)
        elif each in ("commit", "rollback"):
            groups.append((waiting, each))
            waiting = []
    return [*groups, (waiting, None)] if waiting or not groups else groups
