"""From Hydra overrides to priced jobs, their files, MLflow runs and tables."""
