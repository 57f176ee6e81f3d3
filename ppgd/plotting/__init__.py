"""Results to pictures. Each `plot_` function draws on the matplotlib Axes that it is given."""

from ppgd.plotting._curves import groups_of, plot_curves, plot_spectrum
from ppgd.plotting._interactions import plot_difference, plot_interactions, plot_pair_curve, plot_pair_curves
from ppgd.plotting._losses import loss_curves, plot_losses
from ppgd.plotting._null_tests import Band, plot_association, plot_envelope, plot_groups, plot_raster
from ppgd.plotting._patterns import plot_critic, plot_field, plot_pattern, plot_window
from ppgd.plotting._pictures import Picture, pattern_pictures, save_descent, thumbnails
from ppgd.plotting._result_pictures import result_pictures
from ppgd.plotting._scores import plot_intervals, plot_response, plot_scores
from ppgd.plotting._style import COLOURS, legend, length_label, new_figure, panels, plain, save, styles
from ppgd.plotting._topology import plot_diagrams, plot_distances, plot_mds

__all__ = [
    "plot_curves",
    "plot_diagrams",
    "plot_distances",
    "plot_field",
    "plot_losses",
    "plot_mds",
    "plot_pattern",
    "plot_scores",
    "plot_spectrum",
]
