"""The unit of time: one PyWPH 1.1.3 evaluation with its gradient, on one thread, in this same run."""

from functools import cache

from benchmarks._tools import seconds


@cache
def unit() -> float:
    import pywph
    import torch

    torch.set_num_threads(1)
    operator = pywph.WPHOp(128, 128, 4, L=4, dn=1, device="cpu")
    operator.load_model(dj=2, dn=1)
    image = torch.rand(128, 128, generator=torch.Generator().manual_seed(0), requires_grad=True)
    return seconds(lambda: (operator(image).abs() ** 2).sum().backward(), repeats=7)
