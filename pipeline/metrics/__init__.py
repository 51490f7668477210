"""Scores and statistics, as functions of tables."""
