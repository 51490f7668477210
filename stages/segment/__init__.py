"""Stages that cut a recording into cases."""
