"""Every public name says what it is, what each of its arguments is, and what it gives back."""

import ast
import functools
import importlib
import inspect
import itertools
import pkgutil
import re

import pytest

import ppgd

PACKAGES = [f"ppgd.{module.name}" for module in pkgutil.iter_modules(ppgd.__path__) if module.name[0] != "_"]
ARGUMENTS = re.compile(r"^(?:Args|Attributes):\n((?:(?: .*)?\n)*)", re.MULTILINE)
ARGUMENT = re.compile(r"^    (\S[^:\n]*):\s+\S", re.MULTILINE)
RESULT = re.compile(r"^(Returns|Yields):\s+\S", re.MULTILINE)


def text_of(things):
    return "".join(f"{inspect.cleandoc(thing.__doc__)}\n" for thing in things if thing.__doc__)


def arguments_of(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def undescribed(names, text):
    known = re.findall(r"\w+", " ".join(ARGUMENT.findall("".join(ARGUMENTS.findall(text)))))
    return [f"argument {name}" for name in names if name not in known and name[0] != "_"]


def function_gaps(function, *overridden):
    """An override may leave things to its base. Without arguments, the first line can name the result."""
    if not (text := text_of([function, *overridden])):
        return ["a docstring"]
    if re.match(r"As `\w+\.\w+`", text):
        return []
    names = arguments_of(function)
    gives = inspect.signature(function).return_annotation not in (None, "None", "NoReturn")
    return undescribed(names, text) + ["Returns:"] * bool(names and gives and not RESULT.search(text))


def ours(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("ppgd.")]


def commented_fields(kind):
    """Fields with a string of their own beneath them, which editors and the reference show."""
    pairs = itertools.pairwise(ast.parse(inspect.getsource(kind)).body[0].body)
    return {one.target.id for one, after in pairs if (type(one), type(after)) == (ast.AnnAssign, ast.Expr)}


def class_gaps(kind):
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):  # Dataclasses make one up.
        return ["a docstring"]
    makers = [
        vars(base)[name] for base in ours(kind) for name in ("__init__", "__new__") if name in vars(base)
    ]
    if not makers or issubclass(kind, Exception) or "Protocol" in (base.__name__ for base in kind.__bases__):
        return []
    text = text_of([*ours(kind), *makers])
    if gaps := undescribed(arguments_of(kind), text):
        commented = set().union(*map(commented_fields, ours(kind)))
        return [gap for gap in gaps if gap.split()[-1] not in commented]
    return []


def member_gaps(kind):
    for name in {name for base in ours(kind) for name in vars(base) if name[0] != "_"}:
        bases = [base for base in kind.__mro__ if name in vars(base)]
        versions = [getattr(base, name, None) for base in bases]
        if ":meta private:" in text_of(versions):
            continue
        if isinstance(versions[0], property | functools.cached_property):
            yield f"{bases[0].__name__}.{name}", ["a docstring"] * (not text_of(versions))
        elif inspect.isroutine(versions[0]) and bases[0] in ours(kind):
            yield f"{bases[0].__name__}.{name}", function_gaps(*versions)


def gaps_of(package):
    module = importlib.import_module(package)
    yield package, ["a docstring"] * (not module.__doc__)
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.isclass(thing) and ours(thing):
            yield name, class_gaps(thing)
            yield from member_gaps(thing)
        elif inspect.isfunction(inspect.unwrap(thing)):
            yield name, function_gaps(thing)


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_describes_its_arguments_and_its_result(package):
    lacking = sorted({f"{name} lacks {', '.join(gaps)}" for name, gaps in gaps_of(package) if gaps})
    assert not lacking, "\n".join(lacking)


def test_the_check_finds_what_is_missing():
    def halve(length: float, *, exact: bool = True) -> float:
        """Half a length.

        Args:
            length: any length.
        """

    assert function_gaps(halve) == ["argument exact", "Returns:"]
