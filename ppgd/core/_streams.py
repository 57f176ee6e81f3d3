import zlib

import numpy as np

from ppgd.core._settings import Count, checked


@checked
def stream(seed: Count, purpose: str, index: int = 0) -> np.random.Generator:
    """A random stream of its own for each purpose and sample: sample 3 is the same however many are drawn.

    Args:
        seed: The run's.
        purpose: Any name, such as "observation", "start" or "jitter".
        index: The sample's.

    Returns:
        A new generator.
    """
    key = (zlib.crc32(purpose.encode()), index)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
