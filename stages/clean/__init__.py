"""Stages that turn a signal into a cleaner signal."""
