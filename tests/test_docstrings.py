"""Every public name has a docstring with a working example, and a signature that users can read."""

import ast
import builtins
import collections.abc
import doctest
import enum
import importlib
import inspect
import re
import subprocess
import sys
import typing

import pytest

import traverse

MODULES = [
    importlib.import_module(f"traverse{suffix}")
    for suffix in ("", ".activation", ".recommend", ".gremlin", ".distributed")
]
EXPORTS = {name for module in MODULES for name in module.__all__}
IMPORTABLE = {*EXPORTS, *vars(builtins), *typing.__all__, *collections.abc.__all__}
LIBRARIES = {"np", "numpy", "pyarrow", "pandas", "networkx", "scipy", *sys.stdlib_module_names}


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("traverse")


def find_members(cls):
    """Yield the name and function of each public method and property that traverse defines."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name, None)
        for wrapped in ("fget", "func", "__func__"):
            member = getattr(member, wrapped, member)
        if not name.startswith("_") and inspect.isfunction(member) and is_ours(member):
            yield name, member


def find_public():
    """Return each public class and function once, under the first name that reaches it."""
    names = {}
    for module in MODULES:
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) or inspect.isfunction(thing):
                names.setdefault(thing, f"{module.__name__}.{name}")
            if inspect.isclass(thing):
                for member, function in find_members(thing):
                    names.setdefault(function, f"{module.__name__}.{name}.{member}")
    return {name: thing for thing, name in names.items()}


PUBLIC = find_public()
each_name = pytest.mark.parametrize("name", PUBLIC)


def read_signature(thing):
    """Return the signature. Enumerations and subclasses of builtins have none of their own."""
    if isinstance(thing, enum.EnumType):
        return inspect.Signature()
    try:
        return inspect.signature(thing)
    except ValueError:
        return inspect.Signature()


def find_names(annotation):
    """Yield the names in an annotation as `help()` shows it, dotted ones whole."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    pending = [ast.parse(text.replace("~", ""), mode="eval").body]
    while pending:
        match node := pending.pop():
            case ast.Name() | ast.Attribute():
                yield ast.unparse(node)
            case ast.Subscript() if ast.unparse(node.value).endswith("Literal"):
                pass
            case ast.Constant(str(quoted)):
                yield from find_names(quoted)
            case _:
                pending += ast.iter_child_nodes(node)


def is_importable(name, owner):
    first, last = name.split(".")[0], name.split(".")[-1]
    if "." in name:
        return last in EXPORTS if first.startswith("traverse") else first in LIBRARIES
    value = getattr(sys.modules[owner.__module__], name, None)
    is_foreign_class = inspect.isclass(value) and value.__name__ == name and not is_ours(value)
    return name in IMPORTABLE or name == "ForwardRef" or is_foreign_class


def find_private_names(thing):
    signature = read_signature(thing)
    annotations = {name: each.annotation for name, each in signature.parameters.items()}
    return {
        name
        for place, annotation in (annotations | {"return": signature.return_annotation}).items()
        if annotation is not signature.empty
        for name in find_names(annotation)
        if not (name == "Chain" and place in ("self", "return")) and not is_importable(name, thing)
    }


@each_name
def test_the_example_runs_by_itself(name, tmp_path, monkeypatch):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", {}, name, None, 0)
    assert any(each.want for each in example.examples), "there is no example that shows output"
    monkeypatch.chdir(tmp_path)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not result.failed, "".join(report)
    assert not list(tmp_path.iterdir()), "the example leaves files behind"


@each_name
def test_every_parameter_is_described(name):
    prose = (PUBLIC[name].__doc__ or "").split(">>>")[0]
    parameters = set(read_signature(PUBLIC[name]).parameters) - {"self", "cls", "_internal"}
    assert not {each for each in parameters if not re.search(rf"`\**{each}\b|\b{each}:", prose)}


@each_name
def test_the_signature_shows_only_what_users_can_import(name):
    assert " at 0x" not in str(read_signature(PUBLIC[name]))
    assert not find_private_names(PUBLIC[name]), "spell out aliases, or use @internal_constructor"


def test_private_names_are_found_wherever_they_stand():
    def method(self: "Chain", a: "list[Id]", b: "typing.Literal['out']", c: "Chain") -> "Vertex":  # noqa: F821
        pass

    assert find_private_names(method) == {"Id", "Chain"}


def test_the_walk_reaches_inherited_static_and_computed_members():
    assert {"traverse.Edge.head", "traverse.Edge.get", "traverse.P.gt"} <= set(PUBLIC)


def test_the_exports_import_no_heavy_library():
    code = "import sys; from traverse import *; print({'matplotlib', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


STAYS_IN_PROCESS = re.compile(
    r"lambda|\(range|append|serve\(|Connection|distributed|Cache|PulseModel|\.close\("
)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, thing in PUBLIC.items()
        if "example_graph()" in (text := (thing.__doc__ or "").partition(">>>")[2])
        and not STAYS_IN_PROCESS.search(text)
        and name != "traverse.example_graph"
    ],
)
def test_the_example_runs_through_a_server_too(name, tmp_path, monkeypatch):
    with traverse.example_graph() as g, traverse.connect(g.serve(port=0).url) as remote:
        monkeypatch.setattr(traverse, "example_graph", lambda: remote)
        test_the_example_runs_by_itself(name, tmp_path, monkeypatch)
