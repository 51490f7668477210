"""Stages that predict the class of each window."""
