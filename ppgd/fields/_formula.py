"""A function written in a config. It is walked as arithmetic, and never run as code."""

import ast
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, Window
from ppgd.fields._given import Function

_MAX_CHARACTERS = 500
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    **{each.__name__: each for each in (np.sqrt, np.exp, np.log, np.sin, np.cos, np.tanh, np.hypot)},
    "min": np.minimum,
    "max": np.maximum,
}


class Formula(Function):
    """A field written as arithmetic, which is never run as code.

    Args:
        expression: In x, y and z, in the window's units, such as "exp(-3*x) * (y < 0.5)".
        resolution: The number of pixels along the window's longest side.
    """

    def __init__(self, expression: str, resolution: int = 512) -> None:
        self.expression = str(expression).strip()
        if len(self.expression) > _MAX_CHARACTERS:
            raise InputError(f"A formula may have at most {_MAX_CHARACTERS} characters.")
        try:
            tree = ast.parse(self.expression, mode="eval").body
        except (SyntaxError, ValueError) as error:
            raise InputError(f"Cannot read the formula {self.expression!r}: {error.args[0]}.") from None
        super().__init__(functools.partial(_at, tree), resolution)

    def check(self, window: Window) -> None:
        super().check(window)
        with np.errstate(all="ignore"):
            self.function(*window.origin)


def _at(tree: ast.expr, *coordinates: Array) -> Array:
    return _value(tree, {**dict(zip("xyz", coordinates, strict=False)), "pi": np.pi})


def _value(node: ast.expr, names: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
            return np.float64(number)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, names))
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
            return 1.0 * _OPERATORS[type(op)](_value(left, names), _value(right, names))
        case ast.Call(ast.Name(id=name), arguments, []) if name in _FUNCTIONS:
            if len(arguments) == _FUNCTIONS[name].nin:
                return _FUNCTIONS[name](*(_value(argument, names) for argument in arguments))
    raise InputError(
        f"A formula cannot hold {ast.unparse(node)!r}. It may use numbers, {', '.join(names)}, "
        f"+ - * / ** %, single comparisons, and {', '.join(_FUNCTIONS)}."
    )
