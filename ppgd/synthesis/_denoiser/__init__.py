"""A denoiser that is learnt from the observations, and the annealing that it drives."""

from ppgd.synthesis._denoiser._annealing import Denoise

__all__ = ["Denoise"]
