"""The options of a server, checked."""

from __future__ import annotations

import ipaddress
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from traverse._util import validation
from traverse.errors import InvalidValue
from traverse.protocol.messages import PASSWORD_VARIABLE


@dataclass(frozen=True)
class Settings:
    """The arguments of `Graph.serve`, which explains them."""

    host: str
    port: int
    password: str | None = field(repr=False)
    certificate: Path | None
    private_key: Path | None
    read_only: bool
    timeout: float
    transaction_timeout: float
    max_request_bytes: int
    max_upload_bytes: int
    max_requests: int
    max_connections: int
    allow_hosts: frozenset[str]
    allow_origins: frozenset[str]
    commit_on_close: bool


def check_settings(given: dict[str, Any]) -> Settings:
    """Return the settings for the arguments of `Graph.serve`, or raise for a bad one."""
    host = validation.require_type(given["host"], str, "serve")
    password = _find_password(given["password"], given["password_file"])
    if password is None and not is_loopback(host):
        raise InvalidValue(
            f"other machines can reach {host!r}, so serving there needs a password; set the "
            f"environment variable {PASSWORD_VARIABLE}, or pass password_file="
        )
    if (port := validation.require_integer(given["port"], "port")) > 65535:
        raise InvalidValue(f"port must be at most 65535, not {port}")
    certificate, private_key = (
        None if given[name] is None else validation.require_path(given[name], "serve")
        for name in ("certificate", "private_key")
    )
    if private_key and not certificate:
        raise InvalidValue("private_key= needs its certificate= too")
    return Settings(
        host=host,
        port=port,
        password=password,
        certificate=certificate,
        private_key=private_key,
        read_only=validation.require_type(given["read_only"], bool, "serve"),
        timeout=math.inf if given["timeout"] == math.inf else _positive(given, "timeout"),
        transaction_timeout=min(_positive(given, "transaction_timeout"), 1e9),
        max_request_bytes=math.ceil(min(_positive(given, "max_request_mb"), 1000) * 2**20),
        max_upload_bytes=math.ceil(_positive(given, "max_upload_mb") * 2**20),
        max_requests=validation.require_integer(given["max_requests"], "max_requests", 1),
        max_connections=validation.require_integer(given["max_connections"], "max_connections", 1),
        allow_hosts=_names(given["allow_hosts"]),
        allow_origins=_names(given["allow_origins"]),
        commit_on_close=validation.require_type(given["commit_on_close"], bool, "serve"),
    )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _find_password(password: Any, file: Any) -> str | None:
    if password is not None and file is not None:
        raise InvalidValue("serve() takes password= or password_file=, but not both")
    if file is not None:
        path = validation.require_path(file, "serve")
        try:
            password = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", "it is not UTF-8 text")
            raise InvalidValue(f"cannot read the password from {path}: {reason}") from None
    if password is None:
        return os.environ.get(PASSWORD_VARIABLE) or None
    if not isinstance(password, str) or not password or "\0" in password:
        raise InvalidValue("a password is a string that is not empty, and has no NUL")
    return password


def _positive(given: dict[str, Any], name: str) -> float:
    if not (number := validation.require_number(given[name], name, 0)):
        raise InvalidValue(f"{name} must be more than 0")
    return number


def _names(given: str | Iterable[str]) -> frozenset[str]:
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return frozenset(validation.require_type(n, str, "serve").lower().rstrip("/") for n in names)
