"""All of MLflow: opening it, logging a sweep, and loading what was logged."""
