"""The frames that a client and a server exchange, and errors as data.

A frame is the length of a JSON object in four bytes, that object, and then raw bytes. The JSON
refers to those by their place, so that files and arrays need no escaping.
"""

import builtins
import json
from typing import Any

from traverse import errors
from traverse._util.user_warnings import Warnings, warn
from traverse.errors import InvalidValue, LimitExceeded, TraverseError

SUBPROTOCOL = "traverse.1"
PASSWORD_VARIABLE = "TRAVERSE_PASSWORD"
CLIENT_HEADER = "Traverse-Client"
READ_ONLY_HEADER = "Traverse-Read-Only"
CHUNK_BYTES = 1 << 20
"""About how much of a file or of the results one frame carries."""

_to_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode


def pack_frame(message: dict[str, Any], attached: bytes | bytearray = b"") -> bytes:
    text = _to_json(message).encode(errors="surrogatepass")
    if len(text) >> 32:
        raise LimitExceeded("one value of over 4 GB cannot pass between a client and a server")
    return b"".join((len(text).to_bytes(4), text, attached))


def unpack_frame(frame: bytes) -> tuple[dict[str, Any], bytes]:
    """Return a frame's message and its raw bytes."""
    end = 4 + int.from_bytes(frame[:4])
    try:
        message = json.loads(frame[4:end].decode(errors="surrogatepass"))
    except RecursionError:
        raise LimitExceeded("the request nests too deeply") from None
    except ValueError as error:
        raise malformed(error) from None
    if type(message) is not dict or end > len(frame):
        raise malformed("it is cut short, or is not an object")
    return message, frame[end:]


def malformed(reason: object) -> InvalidValue:
    return InvalidValue(f"the message is malformed: {reason!s:.200}")


def pack_error(error: Exception, message: str) -> list[str]:
    """Describe an error by the nearest of its classes that the other side has too."""
    return [next(c.__name__ for c in type(error).__mro__ if _error_class(c.__name__) is c), message]


def unpack_error(packed: list[str]) -> Exception:
    name, message = packed
    try:
        return (_error_class(name) or TraverseError)(message)
    except TypeError:  # a few builtin errors need more than a message
        return TraverseError(f"{name}: {message}")


def pack_warnings(collected: Warnings) -> list[list[str]]:
    return [pack_error(category(), message) for message, category in collected.items()]


def issue_warnings(packed: list[list[str]]) -> None:
    for name, message in packed:
        category = _error_class(name) or UserWarning
        warn(message, category if issubclass(category, Warning) else UserWarning)


def _error_class(name: str) -> type[Exception] | None:
    found = getattr(errors if name in errors.__all__ else builtins, name, None)
    return found if isinstance(found, type) and issubclass(found, Exception) else None
