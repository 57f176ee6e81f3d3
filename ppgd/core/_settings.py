"""Constraints on settings, declared in annotations, and the one wording of a setting that breaks them."""

import inspect
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from numbers import Integral, Real
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from ppgd.core._errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _plain(value: object) -> object:
    """NumPy's scalars as Python's, which is all that pydantic's strict mode takes."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


Number = Annotated[float, Field(strict=True, allow_inf_nan=False), BeforeValidator(_plain)]
Integer = Annotated[int, Field(strict=True), BeforeValidator(_plain)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Integer, Field(ge=0)]
PositiveCount = Annotated[Integer, Field(ge=1)]

_DEMANDS = {
    "float_type": "a finite number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "greater_than": "above {gt:,.12g}",
    "greater_than_equal": "at least {ge:,.12g}",
    "less_than": "below {lt:,.12g}",
    "less_than_equal": "at most {le:,.12g}",
    "literal_error": "one of {expected}",
}


def check(name: str, value: object, kind: Any) -> Any:
    """A setting's value as a plain number or choice, if it meets the constraints of `kind`."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as failure:
        demands = [
            _DEMANDS.get(error["type"], "{msg}").format(msg=error["msg"], **error.get("ctx", {}))
            for error in failure.errors()
        ]
    demand = ", or ".join(demand.replace("'", "").replace(" or ", ", ") for demand in demands)
    shown = value if isinstance(value, Real) else repr(value)
    raise InputError(f"{name} must be {demand}, not {shown}.")


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check each argument whose annotation is constrained, such as `Positive` or a `Literal`.

    A dataclass calls `check_fields` in its `__post_init__` instead.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*given: Arguments.args, **named: Arguments.kwargs) -> Result:
        bound = signature.bind(*given, **named)
        for name, kind in _constraints(function).items():
            if name in bound.arguments:
                bound.arguments[name] = check(name, bound.arguments[name], kind)
        return function(*bound.args, **bound.kwargs)

    return call


def check_fields(settings: object) -> None:
    """Check each field of a dataclass whose annotation is constrained."""
    for owner in type(settings).__mro__[:-1]:
        for name, kind in _constraints(owner).items():
            object.__setattr__(settings, name, check(name, getattr(settings, name), kind))


@cache
def _constraints(owner: Any) -> dict[str, Any]:
    """The constrained annotations. One that names a type imported only for type checkers has none."""
    namespace = vars(inspect.getmodule(owner))
    kinds: dict[str, Any] = {}
    for name, annotation in inspect.get_annotations(owner).items():
        holder = type("Holder", (), {"__annotations__": {name: annotation}})
        try:
            kinds |= get_type_hints(holder, namespace, namespace, include_extras=True)
        except NameError:
            continue
    return {name: kind for name, kind in kinds.items() if name != "return" and _constrained(kind)}


def _constrained(kind: Any) -> bool:
    if get_origin(kind) in (Annotated, Literal):
        return True
    parts = [part for part in get_args(kind) if part not in (type(None), ...)]
    return bool(parts) and all(map(_constrained, parts))


_adapter = lru_cache(256)(TypeAdapter)
