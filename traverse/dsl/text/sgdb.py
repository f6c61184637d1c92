"""The plain-text query of the SGDB paper, by Ciglan and Nørvåg."""

from typing import Any

from traverse.activation.models.vector import ActivationVector
from traverse.dsl.text.lexer import Lexeme, Lexer
from traverse.dsl.traversal import Traversal, __
from traverse.errors import TraverseError, suggestion
from traverse.functions.metering import check_limits

_SETTINGS = ("Th", "Decay", "Types", "Incoming", "MaxIteration")
_PARAMETERS = {"Th": "threshold", "Decay": "decay", "MaxIteration": "pulses"}
_BOOLEANS = {"true": True, "false": False}


def parse(text: Lexer, graph: Any, parameters: dict[str, Any]) -> Traversal:
    """Read `(node(name='A'); ...); SAProperties: Th:0.4; ...` into a ranked spread."""
    text.expect("(")
    nodes = [_node(text, parameters) for _ in _separated(text, ")")]
    text.accept(";")
    settings: dict[str, Any] = {}
    if (heading := text.take()).kind != "end":
        if heading.text.lower() != "saproperties":
            raise text.error(heading, f"expected SAProperties, but found {heading}")
        text.expect(":")
        while text.peek().kind != "end":
            _setting(text, settings, parameters)
            text.accept(";")
    try:
        model = ActivationVector(
            **{new: settings[old] for old, new in _PARAMETERS.items() if old in settings}
        )
    except TraverseError as error:
        raise text.error(heading, str(error), type(error)) from None
    seeds = graph.union(*(_finding(node) for node in nodes)).dedup()
    spread = seeds.spread(
        model, settings.get("Types"), "both" if settings.get("Incoming") else "out"
    )
    return spread.top().partials(next((key for node in nodes for key in node), None))  # type: ignore[no-any-return]


def _finding(properties: dict[str, Any]) -> Traversal:
    found = __.V()
    for key, value in properties.items():
        check_limits()
        found = found.has(key, value)
    return found


def _separated(text: Lexer, closer: str) -> Any:
    """Yield once for each item up to `closer`. A semicolon or a comma may follow each."""
    while not text.accept(closer):
        if text.peek().kind == "end":
            text.expect(closer)
        yield
        _ = text.accept(";") or text.accept(",")


def _node(text: Lexer, parameters: dict[str, Any]) -> dict[str, Any]:
    start = text.peek()
    text.expect("node")
    text.expect("(")
    properties = {}
    for _ in _separated(text, ")"):
        key = _word(text, text.take())
        text.expect("=")
        properties[key] = _value(text, parameters)
    if not properties:
        raise text.error(start, "node() needs a property, as in node(name='A')")
    return properties


def _setting(text: Lexer, settings: dict[str, Any], parameters: dict[str, Any]) -> None:
    given = text.expect_name()
    name = next((each for each in _SETTINGS if each.lower() == given.text.lower()), None)
    if name is None or name in settings:
        problem = f"{name} is given twice" if name else f"the settings are {', '.join(_SETTINGS)}"
        raise text.error(given, problem + ("" if name else suggestion(given.text, _SETTINGS)))
    if not text.accept(":"):
        text.expect("=")
    settings[name] = _types(text) if name == "Types" else _value(text, parameters)
    if name == "Incoming" and not isinstance(settings[name], bool):
        raise text.error(given, "Incoming is true or false")


def _types(text: Lexer) -> list[str] | None:
    """Read `all`, or labels with commas between them, perhaps in brackets."""
    closers, labels = [], []
    while text.peek().text in ("(", "["):
        closers.append(")" if text.take().text == "(" else "]")
    while text.peek().kind in ("name", "string"):
        labels.append(text.take())
        text.accept(",")
    for closer in reversed(closers):
        text.expect(closer)
    if not (labels or closers):
        raise text.error(text.peek(), f"expected all, or edge labels, but found {text.peek()}")
    return (
        None
        if [each.text.lower() for each in labels] == ["all"]
        else [_word(text, each) for each in labels]
    )


def _word(text: Lexer, lexeme: Lexeme) -> str:
    if lexeme.kind not in ("name", "string"):
        raise text.error(lexeme, f"expected a name, but found {lexeme}")
    return lexeme.text if lexeme.kind == "name" else str(lexeme.value)


def _value(text: Lexer, parameters: dict[str, Any]) -> Any:
    lexeme = text.take()
    if lexeme.kind in ("number", "string"):
        return lexeme.value
    if lexeme.text in parameters or lexeme.text.lower() in _BOOLEANS:
        return parameters.get(lexeme.text, _BOOLEANS.get(lexeme.text.lower()))
    raise text.error(lexeme, f"expected a number, quoted text or a parameter, but found {lexeme}")
