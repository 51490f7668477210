"""Stages that filter, resample or fill gaps in a signal."""
