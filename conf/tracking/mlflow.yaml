enabled: true
uri: null # MLFLOW_TRACKING_URI, else mlflow.db in the working folder
experiment: qmcx
