from ppgd.core import InputError
from ppgd.synthesis._model import Model


def refuse_bootstrap(model: Model, name: str, reason: str) -> None:
    if model.variability == "bootstrap":
        raise InputError(f"variability=bootstrap means nothing for {name}: {reason}. Use variability=none.")
