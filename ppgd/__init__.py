"""New point patterns with the geometry of an observed one, and a verdict on how good they are.

From a data frame, or a file, to a plotted sample and a p-value:

>>> import numpy as np, pandas as pd, ppgd
>>> table = pd.DataFrame(np.random.default_rng(0).uniform(0, 100, (200, 2)), columns=["x", "y"])
>>> trees = ppgd.read(table, window=[0, 100, 0, 100])
>>> sample = ppgd.synthesize(trees, ppgd.model("refined"))  # A new pattern like it.
>>> ax = sample.plot()
>>> uniform = ppgd.model("uniform").fit(trees).draw(39)  # Samples of a null model.
>>> ppgd.envelope_test(trees, uniform, "L").p_value > 0.05
True

Where to look next:

- Data: `read`, `read_patterns`, `read_window`, `read_raster`, `write`; `PointPattern`, `Window`.
- New patterns: `model`, `synthesize`, `Scene`; simulated ones: `process`.
- Statistics and tests: `stats`, `envelope_test`, `habitat_test`, `covariate_test`, `interact`, `group_test`.
- How good samples are: `evaluate`.
- Recorded experiments: `synth`, `run`, `RunFolder`, `null_test`, `compare`, `export`.
"""

import lazy_loader

__version__ = "0.3.0"

# `__init__.pyi` lists the names. Each is imported on first use, so that `import ppgd` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
