"""Results as MLflow runs, files, terminal tables and figures."""
