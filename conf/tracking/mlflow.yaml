# Log each run to MLflow: MLFLOW_TRACKING_URI if it is set, else SQLite in outputs/mlflow.db
enabled: true
uri: null
experiment: wearlab
