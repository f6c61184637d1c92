"""The expressions of `math`, compiled into operations on arrays of floats."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.errors import InvalidValue

_TOKEN = re.compile(r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\S)")
_MOST_TOKENS = 300
_NAMED_AS_IN_NUMPY = "abs cbrt ceil cos cosh exp floor log log10 log2 sin sinh sqrt tan tanh"
_FUNCTIONS: dict[str, Any] = {name: getattr(np, name) for name in _NAMED_AS_IN_NUMPY.split()} | {
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "signum": np.sign,
}
_SIGN, _CALL = 3, 5
_OPERATORS: dict[str, tuple[int, Any]] = {  # how tightly each binds, and what it does
    "+": (1, np.add),
    "-": (1, np.subtract),
    "*": (2, np.multiply),
    "/": (2, np.divide),
    "%": (2, np.fmod),
    "^": (4, np.power),
}

CompiledFormula = Callable[[list[Array]], Any]


class Formula:
    """
    >>> formula = Formula("2 * -a ^ 2 + sqrt _")
    >>> formula.variables, formula([np.array([3.0]), np.array([16.0])])
    (['a', '_'], array([-14.]))
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self.variables: list[str] = []
        self._tokens = _TOKEN.findall(text.rstrip())[::-1]  # trailing space would backtrack
        if len(self._tokens) > _MOST_TOKENS:
            raise self._error(f"has more than {_MOST_TOKENS} parts")
        self._compiled = self._expression(0)
        if self._tokens:
            raise self._error(f"has an unexpected {self._tokens[-1]!r}")

    def __call__(self, values: list[Array]) -> Any:
        """Evaluate for one array of each variable."""
        with np.errstate(all="ignore"):
            return self._compiled(values)

    def __repr__(self) -> str:
        return repr(self._text)

    def _error(self, problem: str) -> InvalidValue:
        return InvalidValue(f"math({self._text!r:.80}) {problem}")

    def _expression(self, tighter_than: int) -> CompiledFormula:
        left = self._operand()
        while self._tokens and _OPERATORS.get(self._tokens[-1], (0,))[0] > tighter_than:
            sign = self._tokens.pop()
            right = self._expression(_OPERATORS[sign][0] - (sign == "^"))  # ^ groups to the right
            left = self._combine(sign, left, right)
        return left

    def _combine(self, sign: str, left: CompiledFormula, right: CompiledFormula) -> CompiledFormula:
        def joined(values: list[Array]) -> Any:
            second = right(values)
            if sign in "/%" and not np.all(second):
                raise self._error("divides by zero")
            return _OPERATORS[sign][1](left(values), second)

        return joined

    def _operand(self) -> CompiledFormula:
        if not self._tokens:
            raise self._error("ends too early")
        token = self._tokens.pop()
        if token == "(":
            inner = self._expression(0)
            if not self._tokens or self._tokens.pop() != ")":
                raise self._error("lacks a ')'")
            return inner
        if token in ("-", "+") or token in _FUNCTIONS:
            function = _FUNCTIONS.get(token, np.negative if token == "-" else np.positive)
            argument = self._expression(_CALL if token in _FUNCTIONS else _SIGN)
            return lambda values: function(argument(values))
        if token.isidentifier():
            if token not in self.variables:
                self.variables.append(token)
            position = self.variables.index(token)
            return lambda values: values[position]
        try:
            number = np.float64(token)
        except ValueError:
            raise self._error(f"has an unexpected {token!r}") from None
        return lambda values: number
