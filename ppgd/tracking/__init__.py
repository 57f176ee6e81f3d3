"""Mirror run folders in MLflow: logging and `ppgd sync` are one function. The only user of MLflow."""

from ppgd.tracking._entry import sweep_digest
from ppgd.tracking._tracker import StoreUnavailable, Tracker, without_password
from ppgd.tracking._ui import runs_link, serving

__all__ = ["Tracker", "runs_link", "serving", "without_password"]
