from ppgd.core import InputError
from ppgd.synthesis._model import Model
from ppgd.synthesis._task import Task


def refuse_bootstrap(model: Model, name: str, reason: str) -> None:
    if model.variability == "bootstrap":
        raise InputError(f"variability=bootstrap means nothing for {name}: {reason}. Use variability=none.")


def regardless_of_staying(task: Task) -> list[str]:
    return ["This model places points without regard to those that stay"] * bool(len(task.staying))
