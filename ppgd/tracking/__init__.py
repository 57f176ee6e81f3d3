"""Mirror run folders in MLflow, through its client. The folders are the record, and rebuild any store."""

from ppgd.tracking._entry import sweep_digest
from ppgd.tracking._tracker import StoreUnavailable, Tracker, without_password
from ppgd.tracking._ui import links, serving

__all__ = ["Tracker"]
