import zlib

import numpy as np

from ppgd.core._checks import require_integer


def stream(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    """The random stream of one purpose ("observation", "start", "jitter"...) and one sample.

    Streams are addressed, not spawned in turn: sample 3 is the same however many are drawn.
    """
    require_integer("seed", seed, at_least=0)
    key = (zlib.crc32(purpose.encode()), index)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
