"""What `help()` and an editor show for a traversal's methods. Pytest runs the examples itself."""

import ast
import doctest
import inspect
import re

import pytest

import traverse
from traverse import Traversal, activation, recommend
from traverse.dsl import traversal
from traverse.dsl.vocabulary import public_names

METHODS = sorted(public_names(Traversal))
PUBLIC_NAMES = {*traverse.__all__, *activation.__all__, *recommend.__all__}


@pytest.mark.parametrize("name", METHODS)
def test_a_method_explains_its_arguments_and_shows_an_example(name):
    method = getattr(Traversal, name)
    text = inspect.getdoc(method)
    arguments = list(inspect.signature(method).parameters)[1:]
    assert re.findall(r"^    \*?([a-z_]+): ", text, re.MULTILINE) == arguments
    assert name == method.__name__ or f"`{name}`" in text
    examples = doctest.DocTestParser().get_examples(text)
    assert any(each.want for each in examples)
    assert any(f".{method.__name__}(" in each.source for each in examples)


@pytest.mark.parametrize("name", METHODS)
def test_a_signature_has_no_addresses_and_no_private_aliases(name):
    method = getattr(Traversal, name)
    assert " at 0x" not in str(inspect.signature(method))
    (function,) = ast.parse(f"if True:\n{inspect.getsource(method)}").body[0].body
    annotations = [each.annotation for each in ast.walk(function.args) if isinstance(each, ast.arg)]
    used = {
        node.id
        for annotation in filter(None, [*annotations, function.returns])
        for node in ast.walk(annotation)
        if isinstance(node, ast.Name) and node.id[0].isupper()
    }
    standard = {"Any", "Callable", "Iterable", "Mapping", "Sequence"}
    assert used - standard - {"Chain", "ActivationModel", "Picture", "Recommender"} <= PUBLIC_NAMES


def test_the_example_of_the_anonymous_traversal_runs():
    """Doctest does not collect the docstring of a variable."""
    *_, assignment, docstring = ast.parse(inspect.getsource(traversal)).body
    assert assignment.target.id == "__"
    test = doctest.DocTestParser().get_doctest(docstring.value.value, {}, "__", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed
