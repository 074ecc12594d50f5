"""Tidy what mkdocstrings shows of the code."""

import ast
import re

import griffe

_EMPTY = {"dict": "{}", "dict()": "{}", "list()": "[]"}


class Public(griffe.Extension):
    """A class shows only the parameters that its docstring describes, since what is shown is promised."""

    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        init = cls.members.get("__init__")
        if cls.docstring and isinstance(init, griffe.Function):
            described = {"self", *re.findall(r"(?m)^    \**(\w+):", cls.docstring.value)}
            init.parameters = griffe.Parameters(*(each for each in init.parameters if each.name in described))
            for parameter in init.parameters:
                parameter.default = _plain(parameter.default)

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """The name of a page of the manual becomes a link to it."""
        if obj.docstring:
            obj.docstring.value = re.sub(r"\bdocs/([\w-]+\.md)", r"[\g<0>](../\1)", obj.docstring.value)


def _plain(default: str | griffe.Expr | None) -> str | griffe.Expr | None:
    """The value of a field that `later` or a factory makes."""
    text = str(default)
    if text.startswith("later("):
        default = text = ast.unparse(ast.parse(text, mode="eval").body.args[0])
    return _EMPTY.get(text, default)
