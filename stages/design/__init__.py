"""Stages that choose where to measure next."""
