"""Where a client finds its server: at a URL, or through the directory of a store."""

import base64
import os
import re
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from traverse._util import validation
from traverse.errors import AccessDenied, InvalidValue, MissingStore, ServerUnavailable
from traverse.protocol.discovery import Announcement, find_announcement
from traverse.protocol.messages import PASSWORD_VARIABLE

_SCHEMES = {"ws": "ws", "http": "ws", "wss": "wss", "https": "wss"}


def is_url(target: object) -> bool:
    return isinstance(target, str) and re.match(r"[a-zA-Z][\w+.-]+://", target) is not None


class Endpoint(NamedTuple):
    url: str
    authorization: str | None
    announcement: Announcement | None = None


class Address:
    def __init__(self, target: Any, password: str | None, ca_file: Any) -> None:
        self.ca_file = None if ca_file is None else validation.require_path(ca_file, "connect")
        self.directory = None if is_url(target) else validation.require_path(target, "connect")
        if password is not None and not isinstance(password, str):
            raise InvalidValue("connect() takes a string as the password")
        self._fixed = _parse_url(target, password) if self.directory is None else None

    def __str__(self) -> str:
        return self._fixed.url if self._fixed else str(self.directory)

    def resolve(self) -> Endpoint:
        """Return where to connect now. A store's server may have restarted on another port."""
        if self._fixed:
            return self._fixed
        assert self.directory
        found = _read_announcement(self.directory)
        return Endpoint(found.url, f"Traverse-Token {found.token}", found)


def _read_announcement(directory: Path) -> Announcement:
    try:
        if found := find_announcement(directory):
            return found
    except PermissionError:
        raise AccessDenied(
            f"this user may not use the server of {directory} by its path; give the server's URL"
        ) from None
    if not directory.is_dir():
        raise MissingStore(f"there is no store at {directory}; a URL starts with ws:// or wss://")
    raise ServerUnavailable(f"no server holds {directory}; start one with: traverse serve DB")


def _parse_url(url: str, password: str | None) -> Endpoint:
    try:
        parts = urlsplit(url)
        if not (parts.hostname and parts.scheme in _SCHEMES and parts.port != 0):
            raise ValueError
    except ValueError:  # the message does not repeat the URL, which may hold a password
        raise InvalidValue(
            "a server's URL has the form ws://host:port/gremlin, or wss://"
        ) from None
    path = "/gremlin" if parts.path in ("", "/") else parts.path
    if password is None:
        password = unquote(parts.password or "") or os.environ.get(PASSWORD_VARIABLE)
    credentials = base64.b64encode(f"traverse:{password}".encode(errors="surrogateescape")).decode()
    return Endpoint(
        f"{_SCHEMES[parts.scheme]}://{parts.netloc.rpartition('@')[2]}{path}",
        f"Basic {credentials}" if password else None,
    )
