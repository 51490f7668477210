"""Stages that scan whole recordings for events."""
