"""A request, decoded and checked."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import UUID

from gremlin_python.process.traversal import Bytecode

from traverse.errors import InvalidValue, LimitExceeded, ServerUnavailable
from traverse.server.gremlin.frames import SERIALIZERS, WireMessage
from traverse.server.gremlin.graphbinary import GraphBinary
from traverse.server.gremlin.serializer import Serializer
from traverse.server.gremlin.status import Code, ProtocolError

DEFAULT_BATCH_SIZE = 64
_OPS = {
    "": ("eval", "authentication"),
    "traversal": ("bytecode", "authentication"),
    "session": ("eval", "bytecode", "close", "authentication"),
}
_LANGUAGES = ("gremlin-groovy", "gremlin-lang")
_DRIVER = re.compile(r"\bGremlin[-.](\w+)\.3\.([0-9])\.")


@dataclass(frozen=True, repr=False)
class Request:
    id: UUID | None
    op: str
    gremlin: Any = None
    """A script or bytecode."""
    bindings: dict[str, Any] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    """The names that stand for the graph."""
    session: str | None = None
    commits: bool = False
    """Whether a session commits after the request."""
    batch_size: int = DEFAULT_BATCH_SIZE
    timeout_ms: float = 0
    with_properties: bool = True
    with_zones: bool = True
    """Whether the driver can read a time with a zone."""
    sasl: str | bytes = ""


@contextmanager
def decoding() -> Iterator[None]:
    """Whatever goes wrong while bytes are decoded, the bytes are to blame."""
    try:
        yield
    except (ProtocolError, ServerUnavailable, LimitExceeded):
        raise
    except Exception as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        if isinstance(error, RecursionError):
            reason = "it nests too deeply"
        message = f"the request is malformed: {reason:.200}"
        raise ProtocolError(Code.MALFORMED_REQUEST, message) from None


def decode_frame(frame: WireMessage) -> Request:
    with decoding():
        if frame.unknown_type is not None:
            raise ValueError(f"a frame starts with one of {', '.join([*SERIALIZERS][:4])}")
        message = frame.serializer.read_request(frame.body)
        request_id, op = UUID(str(message["requestId"])), message["op"]
        processor, args = message.get("processor") or "", message.get("args") or {}
        if processor not in _OPS:
            raise _invalid(f"there is no processor {processor!r:.80}")
        if op not in _OPS[processor]:
            raise ValueError(f"the processor {processor!r} has no op {op!r:.80}")
        return build_request(request_id, op, args, is_in_session=processor == "session")


def build_request(
    request_id: UUID | None, op: str, args: dict[str, Any], *, is_in_session: bool = False
) -> Request:
    def get(name: str, kinds: Any, default: Any = None) -> Any:
        if (value := args.get(name)) is None:
            if default is None:
                raise _invalid(f"the op {op!r} needs the argument {name!r}")
            return default
        if not isinstance(value, kinds):
            raise _invalid(f"the argument {name!r} cannot be of the type {type(value).__name__}")
        return value

    if not isinstance(args, dict):
        raise ValueError("its arguments are not a map")
    if op == "authentication":
        return Request(request_id, op, sasl=get("sasl", (str, bytes)))
    session = str(get("session", (str, UUID))) if is_in_session else None
    if op == "close":
        return Request(request_id, op, session=session)
    bindings, aliases = get("bindings", dict, {}), get("aliases", dict, {})
    if not all(isinstance(name, str) for name in (*bindings, *aliases)):
        raise _invalid("the names of bindings and aliases are strings")
    for source in aliases.values():
        if source != "g":
            raise _invalid(f"the only traversal source is 'g', and not {source!r:.80}")
    if get("language", str, _LANGUAGES[0]) not in _LANGUAGES:
        raise _invalid(f"the language of a script is {' or '.join(_LANGUAGES)}")
    if (batch_size := get("batchSize", int, DEFAULT_BATCH_SIZE)) < 1:
        raise _invalid("batchSize must be at least 1")
    older = get("scriptEvaluationTimeout", (int, float), 0)
    if not 0 <= (timeout_ms := get("evaluationTimeout", (int, float), older)) < 2**64:
        raise _invalid("evaluationTimeout is a number of milliseconds, from 0")
    if (materialize := get("materializeProperties", str, "all")) not in ("all", "tokens"):
        raise _invalid("materializeProperties is 'all' or 'tokens'")
    return Request(
        request_id,
        op,
        gremlin=get("gremlin", str if op == "eval" else Bytecode),
        bindings=bindings,
        aliases=tuple(aliases),
        session=session,
        commits=get("manageTransaction", bool, False),
        batch_size=batch_size,
        timeout_ms=timeout_ms,
        with_properties=materialize == "all",
    )


def fit_to_driver(request: Request, serializer: Serializer, user_agent: str) -> Request:
    """Leave out of the results what an older driver, which names its version, cannot read."""
    if found := _DRIVER.search(user_agent):
        language, minor = found[1], int(found[2])
        # Such a reader skips two bytes for an element's properties, whatever follows.
        if minor < 7 and isinstance(serializer, GraphBinary):
            request = replace(request, with_properties=False)
        if minor < 8 and language in ("Python", "Javascript"):
            request = replace(request, with_zones=False)
    return request


def _invalid(message: str) -> ProtocolError:
    return ProtocolError(Code.INVALID_ARGUMENTS, message, InvalidValue)
