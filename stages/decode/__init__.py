"""Stages that turn an uncut recording into a timeline of labelled intervals."""
