"""Stages that extract features from each window."""
