"""The status codes of the protocol, and which error gets which."""

from enum import IntEnum
from typing import Any, NamedTuple

from traverse import errors


class Code(IntEnum):
    SUCCESS = 200
    NO_CONTENT = 204
    PARTIAL_CONTENT = 206
    UNAUTHORIZED = 401
    AUTHENTICATE = 407
    TOO_MANY_REQUESTS = 429
    UNREADABLE_VALUE = 497
    MALFORMED_REQUEST = 498
    INVALID_ARGUMENTS = 499
    SERVER_ERROR = 500
    FAIL_STEP = 595
    TEMPORARY_ERROR = 596
    EVALUATION_ERROR = 597
    TIMEOUT = 598
    UNWRITABLE_RESULT = 599


class Status(NamedTuple):
    code: Code
    message: str = ""
    error: str | None = None
    """The name of the error's class."""

    @property
    def attributes(self) -> dict[str, Any]:
        if self.error is None:
            return {}
        # The Java driver expects both. A real stack trace would show the server's paths.
        attributes = {"exceptions": [self.error], "stackTrace": f"{self.error}: {self.message}"}
        if self.code == Code.FAIL_STEP:
            attributes["failStepMessage"] = self.message
        return attributes


class ProtocolError(errors.TraverseError):
    """An error whose code depends on where it happened, and not on its class."""

    def __init__(
        self, code: Code, message: str, kind: type[Exception] = errors.InvalidValue
    ) -> None:
        super().__init__(message)
        self.code, self.kind = code, kind


_CODES: list[tuple[type[Exception], Code]] = [
    (errors.AccessDenied, Code.UNAUTHORIZED),
    (errors.ServerUnavailable, Code.TOO_MANY_REQUESTS),
    (errors.Failed, Code.FAIL_STEP),
    (errors.TransactionConflict, Code.TEMPORARY_ERROR),
    (errors.StoreLocked, Code.TEMPORARY_ERROR),
    (errors.StorageError, Code.SERVER_ERROR),
    (errors.TraverseError, Code.EVALUATION_ERROR),
]


def status_of(error: Exception, message: str) -> Status:
    message = message.encode(errors="backslashreplace").decode()  # it may quote a lone surrogate
    if isinstance(error, ProtocolError):
        return Status(error.code, message, error.kind.__name__)
    code = next((code for kind, code in _CODES if isinstance(error, kind)), Code.SERVER_ERROR)
    if isinstance(error, errors.LimitExceeded) and "its time limit" in message:
        code = Code.TIMEOUT
    return Status(code, message, type(error).__name__)
