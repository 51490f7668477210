"""Stages that keep some of the features."""
