"""A message from a client that has not been decoded, and the format that it names."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from traverse.server.gremlin.graphbinary import GraphBinary, GraphBinaryStrings
from traverse.server.gremlin.graphson import GraphSON
from traverse.server.gremlin.serializer import Serializer
from traverse.server.gremlin.status import Status

JSON = "application/json"
SERIALIZERS: dict[str, Serializer] = {
    "application/vnd.graphbinary-v1.0": GraphBinary(),
    "application/vnd.gremlin-v3.0+json": GraphSON(3),
    "application/vnd.gremlin-v2.0+json": GraphSON(2),
    JSON: GraphSON(3),
    "application/vnd.graphbinary-v1.0-stringd": GraphBinaryStrings(),
    **dict.fromkeys(
        [f"{JSON};types=false"]
        + [f"application/vnd.gremlin-v{version}.0+json;types=false" for version in (1, 2, 3)],
        GraphSON(3, has_types=False),
    ),
}


def normalize_media_type(text: str) -> str:
    """Drop the parameters that do not choose a format."""
    name, *parameters = text.lower().replace(" ", "").split(";")
    return f"{name};types=false" if "types=false" in parameters else name


class WireMessage(NamedTuple):
    body: bytes
    serializer: Serializer
    is_text: bool = False
    unknown_type: str | None = None
    """The media type that the frame names, if it is none of `SERIALIZERS`."""


def split_frame(data: bytes | str) -> WireMessage:
    """A binary frame starts with its media type, after a byte for the length. Text is JSON."""
    if isinstance(data, str):
        return WireMessage(data.encode(), SERIALIZERS[JSON], is_text=True)
    end = 1 + data[0] if data else 0
    name = normalize_media_type(data[1:end].decode("latin-1"))
    if name in SERIALIZERS:
        return WireMessage(data[end:], SERIALIZERS[name])
    if data.startswith(b"{"):
        return WireMessage(data, SERIALIZERS[JSON])
    return WireMessage(data, SERIALIZERS[JSON], unknown_type=name)


class ReplyAddress(NamedTuple):
    """What it takes to answer a request."""

    request_id: UUID | None
    serializer: Serializer
    is_text: bool

    @classmethod
    def of(cls, frame: WireMessage) -> "ReplyAddress":
        return cls(frame.serializer.find_request_id(frame.body), frame.serializer, frame.is_text)

    def write(self, status: Status, results: Sequence[bytes] = ()) -> bytes | str:
        response = self.serializer.write_response(self.request_id, status, results)
        return response.decode() if self.is_text else response
