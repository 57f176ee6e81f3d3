"""Hydra's and OmegaConf's complaints, as one plain sentence each."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import yaml
from hydra.errors import HydraException
from omegaconf.errors import GrammarParseError, MissingMandatoryValue, OmegaConfBaseException

from ppgd.core import InputError


def suggestion(name: str, options: Iterable[str]) -> str:
    known = [option for option in options if not option.startswith("_")]
    by_case = [option for option in known if option.lower() == name.lower()]
    close = by_case or difflib.get_close_matches(name, known, n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return guess + (f" Choose from: {', '.join(known)}." if known else "")


@contextmanager
def as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} needs a value: add {error.full_key}=...") from None
    except GrammarParseError as error:
        raise InputError(
            f"{error.full_key or 'A value'} has a ${{ that starts no reference such as ${{seed}}. "
            "For those two characters as text, write \\${."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"A config file is not valid YAML: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException, ValueError, OSError) as error:
        parts = (str(each).partition("\n    ")[0] for each in (error, error.__cause__) if each)
        raise InputError(": ".join(" ".join(part.split()) for part in parts if part)) from None
