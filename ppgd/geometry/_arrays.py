"""Code that runs alike on NumPy arrays and on torch tensors, without importing torch for the former."""

from typing import Any

import numpy as np

Batch = Any
"""A NumPy array or a torch tensor. Positions are `samples × points × dimension`."""


def library(array: Batch) -> Any:
    """The module that an array belongs to.

    Args:
        array: a NumPy array or a torch tensor.

    Returns:
        `numpy` or `torch`. They agree on `where`, `stack`, `sum(axis=...)` and most other names.
    """
    if isinstance(array, np.ndarray):
        return np
    import torch

    return torch


def like(values: Any, array: Batch, dtype: str | None = None) -> Batch:
    """Values as the same kind of array as another, on the same device.

    Args:
        values: anything that NumPy takes as an array.
        array: a NumPy array or a torch tensor.
        dtype: a name such as "float32"; by default the values keep theirs.

    Returns:
        An array or a tensor.
    """
    if isinstance(array, np.ndarray):
        return np.asarray(values, dtype)
    return library(array).from_numpy(np.array(values, dtype, order="C")).to(array.device)


def on_host(array: Batch) -> Any:
    """A NumPy array or a torch tensor, as a NumPy array. From a GPU, this waits for its work to end."""
    return array if isinstance(array, np.ndarray) else array.detach().cpu().numpy()
