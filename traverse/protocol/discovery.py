"""The file by which a server tells the users of a store where to find it."""

import json
import os
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

FILE = "SERVER"
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class Announcement(NamedTuple):
    url: str
    instance: str
    """The server repeats this, which a stranger on the port of a dead server cannot do."""
    token: str
    """Stands for the password."""
    fingerprint: str | None
    """Of the TLS certificate, whose name need not be that of the loopback address."""
    directory: list[int]
    """The device and inode, so that a copy of the store does not lead to the original."""


def announce(
    directory: Path, url: str, instance: str, token: str, certificate: Path | None
) -> None:
    """Write the file. The token allows writes, so only those who may write can read it."""
    about = directory.stat()
    pinned = _read_fingerprint(certificate) if certificate else None
    content = Announcement(url, instance, token, pinned, _identity(directory))
    draft = directory / f"{FILE}.{instance}"
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            json.dump(content._asdict(), file)
        if about.st_mode & stat.S_IRWXG == stat.S_IRWXG and hasattr(os, "chown"):
            with suppress(PermissionError):
                os.chown(draft, -1, about.st_gid)
                draft.chmod(0o640)
        draft.replace(directory / FILE)
    finally:
        with suppress(OSError):
            draft.unlink()


def find_announcement(directory: Path) -> Announcement | None:
    """Return what a server of this store has written. A killed server leaves its file behind.

    Raises `PermissionError` if this user may not read it.
    """
    try:
        content = json.loads((directory / FILE).read_bytes())
        found = Announcement(*(content[name] for name in Announcement._fields))
        return found if found.directory == _identity(directory) else None
    except PermissionError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        return None


def withdraw(directory: Path, instance: str) -> None:
    """Remove the file, unless a later server has replaced it."""
    with suppress(OSError):
        if (found := find_announcement(directory)) and found.instance == instance:
            (directory / FILE).unlink()


def fingerprint(certificate: bytes) -> str:
    import hashlib

    return hashlib.sha256(certificate).hexdigest()


def _read_fingerprint(file: Path) -> str:
    import ssl

    first = _CERTIFICATE.findall(file.read_text(encoding="latin-1"))[0]
    return fingerprint(ssl.PEM_cert_to_DER_cert(first))


def _identity(directory: Path) -> list[int]:
    about = directory.stat()
    return [about.st_dev, about.st_ino]
