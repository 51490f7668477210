# Keep the results on disk only
enabled: false # whether runs are logged
uri: null # the store's address, which overrules MLFLOW_TRACKING_URI
experiment: wearlab # the MLflow experiment that holds the runs
