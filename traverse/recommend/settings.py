"""The settings of a model that `tune` may change, each as a way to move it by some steps."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

Setting = Callable[[Any, float], Any]
"""Returns a model with the setting moved by so many steps, which may be negative."""


def stepped(name: str, step: float, least: float = 0, most: float = math.inf) -> Setting:
    def move(model: Any, steps: float) -> Any:
        value = round(getattr(model, name) + steps * step, 6)
        return replace(model, **{name: min(max(value, least), most)})

    return move


def doubled(name: str) -> Setting:
    return lambda model, steps: replace(model, **{name: double(getattr(model, name), steps)})


def inside(name: str, setting: Setting) -> Setting:
    """Move a setting of the model that is held in the field `name`."""
    return lambda model, steps: replace(model, **{name: setting(getattr(model, name), steps)})


def double(value: Any, times: float) -> Any:
    """Double a number or a duration so many times. A number keeps three digits."""
    scaled = value * 2.0**times
    return scaled if isinstance(scaled, timedelta) else float(f"{scaled:.3g}")


def interaction_settings(model: Any) -> list[Setting]:
    """Return the half-life, if the model has one, and each label's factor but the first."""

    def factor_of(label: str) -> Setting:
        return lambda m, steps: replace(m, likes={**m.likes, label: double(m.likes[label], steps)})

    labels = list(model.likes)[1:] if isinstance(model.likes, Mapping) else []
    return [*map(factor_of, labels), *[doubled("half_life")] * (model.half_life is not None)]
