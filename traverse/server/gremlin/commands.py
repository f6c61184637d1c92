"""What a script or bytecode asks for: a traversal, the end of a transaction, or both."""

import re
from typing import NamedTuple

from traverse.dsl.source import TraversalSource
from traverse.engine.limits import Budget, MeteredBlock
from traverse.errors import InvalidType, TraverseError
from traverse.gremlin.bytecode import Program, convert_argument, translate
from traverse.server.gremlin.request import Request
from traverse.server.gremlin.status import Code, ProtocolError

_TRANSACTION = re.compile(r"(?:g|graph)\.tx\(\)\.(begin|open|commit|rollback)\(\)")
_FINAL_COMMIT = re.compile(r"[;\n] *(?:g|graph)\.tx\(\)\.commit\(\)\Z")
_SCORED = re.compile(r"\.scored\(\)\Z")
_LONGEST_ENDING = 100
_FIRST_NAME = re.compile(r"\w+")
_TEXT = re.compile(r"""'[^'\\]*'|"[^"\\]*\"""")
_SUM = re.compile(r"[0-9]{1,18}(?: *\+ *[0-9]{1,18}){0,9}")


class Command(NamedTuple):
    program: Program | None
    action: str | None = None
    """What then happens to the transaction: "commit" or "rollback". Others change nothing."""


def prepare(request: Request, graph: TraversalSource) -> Command:
    """Build the command of a request, without running it."""
    if request.timeout_ms:
        graph = graph.with_("evaluationTimeout", request.timeout_ms)
    with MeteredBlock(Budget(graph._binding.settings.limits)):
        try:
            read = _read_script if request.op == "eval" else _read_bytecode
            program, action = read(request, graph)
        except (TraverseError, RecursionError, MemoryError):
            raise
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            # A decoder can put any value anywhere, such as a number for the labels of a path.
            raise InvalidType(f"the request has a value of the wrong type: {error}") from None
    if program:
        program.traversal._disarm()
        if not request.with_properties:
            program = program._replace(with_properties=False)
    return Command(program, action or ("commit" if request.commits else None))


def _read_bytecode(request: Request, graph: TraversalSource) -> Command:
    match request.gremlin.source_instructions:
        case [["tx", "begin" | "commit" | "rollback" as action]]:
            if request.session is None:
                raise ProtocolError(Code.INVALID_ARGUMENTS, f"{action} needs a session")
            return Command(None, action)
    return Command(translate(request.gremlin, graph))


def _read_script(request: Request, graph: TraversalSource) -> Command:
    text = request.gremlin.strip().removesuffix(";")
    if found := _TRANSACTION.fullmatch(text):
        return Command(None, found[1])
    # Drivers and tools test a connection with a script such as '' or 1+1.
    if _TEXT.fullmatch(text):
        return Command(Program(graph.inject(text[1:-1]), False))
    if _SUM.fullmatch(text):
        return Command(Program(graph.inject(sum(map(int, text.split("+")))), False))
    if text.startswith('"g.'):  # LangChain's GremlinGraph has this stray quote when it adds an edge
        text = text[1:]
    if (name := _FIRST_NAME.match(text)) and name[0] in request.aliases:
        text = "g" + text[name.end() :]
    text, commits = _cut_ending(text, _FINAL_COMMIT)
    text, with_scores = _cut_ending(text, _SCORED)
    bindings = convert_argument(request.bindings, graph._binding.source)
    program = Program(graph.query(text, **bindings), True, with_scores)
    return Command(program, "commit" if commits else None)


def _cut_ending(text: str, ending: re.Pattern[str]) -> tuple[str, bool]:
    """Return the text without an ending that only a server knows, and whether it had that."""
    if found := ending.search(text, max(0, len(text) - _LONGEST_ENDING)):
        return text[: found.start()].rstrip().removesuffix(";"), True
    return text, False
