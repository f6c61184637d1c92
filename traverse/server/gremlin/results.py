"""Reduces results to the types that the drivers can read."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from gremlin_python.structure.graph import Element
from gremlin_python.structure.io.util import SymbolUtil

from traverse._util.times import NUMPY_TIMES, split_time
from traverse.engine.profiling import Profile
from traverse.functions.metering import check_limits
from traverse.gremlin.results import PLAIN_TYPES, ResultConverter
from traverse.server.gremlin.arguments import EPOCH

LONGS = range(-(2**63), 2**63)


class WireProfile(dict[str, Any]):
    """A profile, which both formats have a type for."""


class WireConverter(ResultConverter):
    def __init__(self, with_properties: bool, with_zones: bool) -> None:
        super().__init__(with_properties)
        self._with_zones = with_zones

    def convert(self, value: Any) -> Any:
        if type(value) in PLAIN_TYPES:
            return value
        if isinstance(value, (list, tuple, dict, np.ndarray)):
            check_limits()  # one small list that is repeated can stand for a huge result
        converted = super().convert(value)
        if not self.with_properties and isinstance(converted, Element):
            converted.properties = None  # which is not the same as having none
        return WireProfile(converted) if isinstance(value, Profile) else converted

    convert_stored = convert

    def convert_other(self, value: Any) -> Any:
        if isinstance(value, NUMPY_TIMES):
            return split_time(value)[0]
        match value:
            case datetime() if value.tzinfo and not self._with_zones:
                return value.astimezone(UTC).replace(tzinfo=None)
            case np.generic() | np.ndarray():
                return self.convert(value.tolist())
            case Decimal() if not value.is_finite():
                return float(value)
            case date() | time() if not isinstance(value, datetime):
                return value.isoformat()  # only the Java driver reads LocalDate and LocalTime
            case Mapping():
                return self.convert(dict(value))
        if is_dataclass(value):
            return {each.name: self.convert(getattr(value, each.name)) for each in fields(value)}
        return value


class NoConverter(WireConverter):
    """For a serializer that writes traverse's own values as text."""

    def convert(self, value: Any) -> Any:
        return value


@cache
def token_name(token: Enum) -> str:
    return str(SymbolUtil.to_camel_case(token.name))


def milliseconds_of(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(milliseconds=1)
