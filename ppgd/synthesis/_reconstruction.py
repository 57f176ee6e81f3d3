from ppgd.core import PointPattern, warn
from ppgd.synthesis._model import Model, Sampler
from ppgd.synthesis._schedule import Schedule


class Reconstruction(Schedule):
    """A schedule that recovers the observation, and says so: in ecology the word means a new pattern."""

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:
        warn(
            "The model reconstruction returns a near-copy of the observation, up to a translation. For new "
            "patterns with its structure, which ecologists call reconstructions, use refined or ergodic."
        )
        return super().fit(observation, model, seed)
