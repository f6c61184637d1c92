"""Who may use a server: passwords, and keeping web pages of other sites out."""

import asyncio
import base64
import hmac
import ipaddress
import logging
import secrets
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web

from traverse.errors import AccessDenied
from traverse.server.settings import Settings, is_loopback

_log = logging.getLogger("traverse.server")
_SECONDS_AFTER_WRONG_PASSWORD = 0.5


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.token = secrets.token_urlsafe(32)
        """Stands for the password. It is kept only in the store's directory."""
        self._host_names = {"localhost", *settings.allow_hosts}
        if not is_loopback(settings.host):
            self._host_names |= {settings.host.lower(), socket.gethostname().lower()}

    def require_same_site(self, request: web.BaseRequest) -> None:
        """Refuse what a browser sends for another site, directly or by rebinding its name."""
        host = request.headers.get("Host", "").lower()
        if not self._is_own_host(host):
            raise AccessDenied(
                f"this server does not answer to the name {host!r:.100}; "
                "if that is its name, start it with --allow-host"
            )
        origin = request.headers.get("Origin", f"http://{host}").lower()
        if origin not in (f"http://{host}", f"https://{host}", *self._settings.allow_origins):
            raise AccessDenied(
                f"pages from {origin!r:.100} may not use this server; "
                "to let them, start it with --allow-origin"
            )

    def cors_headers(self, request: web.BaseRequest) -> dict[str, str]:
        """Return the headers that let a page of an allowed site send a request, and read it."""
        origin = request.headers.get("Origin", "")
        headers = {"Vary": "Origin"} if self._settings.allow_origins else {}
        if origin and origin.lower() in self._settings.allow_origins:
            headers["Access-Control-Allow-Origin"] = origin
            headers["Access-Control-Allow-Credentials"] = "true"
            if is_preflight(request):
                asked = request.headers.get("Access-Control-Request-Headers")
                headers["Access-Control-Allow-Headers"] = asked or "Authorization, Content-Type"
                headers["Access-Control-Allow-Methods"] = "GET, POST"
                headers["Access-Control-Max-Age"] = "600"
        return headers

    def _is_own_host(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        with suppress(ValueError):  # only a name can be rebound, and never an address
            return bool(ipaddress.ip_address(name))
        return name in self._host_names or host in self._host_names

    async def is_authorized(self, request: web.BaseRequest) -> bool:
        """Say whether a request may go on. Raise if it has credentials that are wrong."""
        scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "traverse-token":
            if not _is_same(credentials.encode(errors="replace"), self.token):
                raise AccessDenied("the token is that of another server")
        elif self._settings.password is not None:
            if scheme.lower() != "basic":
                return False
            password = b""
            with suppress(ValueError):
                password = base64.b64decode(credentials).partition(b":")[2]
            await self.require_password(password, request.remote)
        return True

    async def require_password(self, given: bytes, peer: str | None) -> None:
        """Raise unless this is the password. The server has no users, so any name is accepted."""
        if self._settings.password is not None and not _is_same(given, self._settings.password):
            _log.warning("refused a wrong password from %s", peer)
            await asyncio.sleep(_SECONDS_AFTER_WRONG_PASSWORD)  # slows down guessing
            raise AccessDenied("the password is wrong")


def is_preflight(request: web.BaseRequest) -> bool:
    """Say whether a browser is asking what a page may send. It sends no password with that."""
    return request.method == "OPTIONS" and "Origin" in request.headers


def _is_same(given: bytes, secret: str) -> bool:
    return hmac.compare_digest(given, secret.encode(errors="surrogateescape"))
