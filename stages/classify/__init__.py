"""Stages that name the class of each case."""
