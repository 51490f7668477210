"""Simulated datasets, for trying a method without data. Results on them are marked as simulated."""
