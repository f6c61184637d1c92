"""A Griffe extension that makes the API reference show what `help()` shows."""

import re
from typing import Any

import griffe


class PublicView(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Griffe formats a doctest only under the heading "Examples"."""
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        """`Chain` is the private type variable by which a mixin's step returns a traversal."""
        if str(func.returns) == "Chain":
            func.returns = "Traversal"

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """Describe second names such as `out_e`, and leave out internal constructors."""
        for member in cls.members.values():
            if isinstance(member, griffe.Attribute) and not member.docstring:
                original = cls.members.get(str(member.value))
                if isinstance(original, griffe.Function):
                    text = f"This is another name for `{original.name}`."
                    member.docstring = griffe.Docstring(text, parent=member)
        constructor = cls.members.get("__init__")
        if isinstance(constructor, griffe.Function) and any(
            str(decorator.value) == "internal_constructor" for decorator in constructor.decorators
        ):
            constructor.parameters = griffe.Parameters()
