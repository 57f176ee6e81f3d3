"""What a plug-in must offer, and a message that says so when it does not."""

import inspect
from typing import Any

from ppgd.core import InputError


def require_methods(part: Any, key: str, **methods: tuple[str, ...]) -> None:
    """`part` has each method, and can be called with as many arguments as are named."""
    for name, arguments in methods.items():
        needed = f"{key} ({type(part).__name__}) needs a method {name}({', '.join(arguments)})"
        method = getattr(part, name, None)
        if not callable(method):
            raise InputError(f"{needed}, and has none.")
        signature = inspect.signature(method)
        try:
            signature.bind(*arguments)
        except TypeError:
            raise InputError(f"{needed}, but has {name}{signature}.") from None
