_target_: ppgd.tracking.Tracker
uri: ${oc.env:MLFLOW_TRACKING_URI,outputs/mlflow.db}  # a SQLite file, or the http(s) address of a server
experiment: ppgd
