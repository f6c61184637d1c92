"""The plain-text query of the SGDB paper, by Ciglan and Nørvåg."""

from typing import Any

from traverse.dsl.lexer import Lexeme, Lexer
from traverse.dsl.traversal import Traversal, __
from traverse.errors import TraverseError, suggest_name
from traverse.functions.metering import check_limits

_SETTINGS = ("Th", "Decay", "Types", "Incoming", "MaxIteration")
_PARAMETERS = {"Th": "threshold", "Decay": "decay", "MaxIteration": "pulses"}
_BOOLEANS = {"true": True, "false": False}


def parse(lexer: Lexer, graph: Any, parameters: dict[str, Any]) -> Traversal:
    """Read `(node(name='A'); ...); SAProperties: Th:0.4; ...` into a ranked spread."""
    lexer.expect("(")
    nodes = [_parse_node(lexer, parameters) for _ in _iterate_items(lexer, ")")]
    lexer.accept(";")
    settings: dict[str, Any] = {}
    if (heading := lexer.take()).kind != "end":
        if heading.text.lower() != "saproperties":
            raise lexer.error(heading, f"expected SAProperties, but found {heading}")
        lexer.expect(":")
        while lexer.peek().kind != "end":
            _parse_setting(lexer, settings, parameters)
            lexer.accept(";")
    try:
        from traverse.activation import ActivationVector

        model = ActivationVector(
            **{new: settings[old] for old, new in _PARAMETERS.items() if old in settings}
        )
    except TraverseError as error:
        raise lexer.error(heading, str(error), type(error)) from None
    seeds = graph.union(*(_make_vertex_search(node) for node in nodes)).dedup()
    spread = seeds.spread(
        model, settings.get("Types"), "both" if settings.get("Incoming") else "out"
    )
    return spread.top().partials(next((key for node in nodes for key in node), None))  # type: ignore[no-any-return]


def _make_vertex_search(properties: dict[str, Any]) -> Traversal:
    found = __.V()
    for key, value in properties.items():
        check_limits()
        found = found.has(key, value)
    return found


def _iterate_items(lexer: Lexer, closer: str) -> Any:
    """Yield once for each item up to `closer`. A semicolon or a comma may follow each."""
    while not lexer.accept(closer):
        if lexer.peek().kind == "end":
            lexer.expect(closer)
        yield
        _ = lexer.accept(";") or lexer.accept(",")


def _parse_node(lexer: Lexer, parameters: dict[str, Any]) -> dict[str, Any]:
    start = lexer.peek()
    lexer.expect("node")
    lexer.expect("(")
    properties = {}
    for _ in _iterate_items(lexer, ")"):
        key = _require_word(lexer, lexer.take())
        lexer.expect("=")
        properties[key] = _parse_value(lexer, parameters)
    if not properties:
        raise lexer.error(start, "node() needs a property, as in node(name='A')")
    return properties


def _parse_setting(lexer: Lexer, settings: dict[str, Any], parameters: dict[str, Any]) -> None:
    given = lexer.expect_name()
    name = next((each for each in _SETTINGS if each.lower() == given.text.lower()), None)
    if name is None or name in settings:
        problem = f"{name} is given twice" if name else f"the settings are {', '.join(_SETTINGS)}"
        raise lexer.error(given, problem + ("" if name else suggest_name(given.text, _SETTINGS)))
    if not lexer.accept(":"):
        lexer.expect("=")
    settings[name] = (
        _parse_edge_labels(lexer) if name == "Types" else _parse_value(lexer, parameters)
    )
    if name == "Incoming" and not isinstance(settings[name], bool):
        raise lexer.error(given, "Incoming is true or false")


def _parse_edge_labels(lexer: Lexer) -> list[str] | None:
    """Read `all`, or labels with commas between them, perhaps in brackets."""
    closers, labels = [], []
    while lexer.peek().text in ("(", "["):
        closers.append(")" if lexer.take().text == "(" else "]")
    while lexer.peek().kind in ("name", "string"):
        labels.append(lexer.take())
        lexer.accept(",")
    for closer in reversed(closers):
        lexer.expect(closer)
    if not (labels or closers):
        raise lexer.error(lexer.peek(), f"expected all, or edge labels, but found {lexer.peek()}")
    return (
        None
        if [each.text.lower() for each in labels] == ["all"]
        else [_require_word(lexer, each) for each in labels]
    )


def _require_word(lexer: Lexer, lexeme: Lexeme) -> str:
    if lexeme.kind not in ("name", "string"):
        raise lexer.error(lexeme, f"expected a name, but found {lexeme}")
    return lexeme.text if lexeme.kind == "name" else str(lexeme.value)


def _parse_value(lexer: Lexer, parameters: dict[str, Any]) -> Any:
    lexeme = lexer.take()
    if lexeme.kind in ("number", "string"):
        return lexeme.value
    if lexeme.text in parameters or lexeme.text.lower() in _BOOLEANS:
        return parameters.get(lexeme.text, _BOOLEANS.get(lexeme.text.lower()))
    raise lexer.error(lexeme, f"expected a number, quoted text or a parameter, but found {lexeme}")
