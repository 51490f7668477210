"""Logging finished runs to MLflow."""
