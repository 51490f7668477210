"""Stages that describe each window with numbers."""
