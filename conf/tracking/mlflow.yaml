# Log each run to MLflow: MLFLOW_TRACKING_URI if it is set, else SQLite in outputs/mlflow.db
enabled: true # whether runs are logged
uri: null # the store's address, which overrules MLFLOW_TRACKING_URI
experiment: wearlab # the MLflow experiment that holds the runs
