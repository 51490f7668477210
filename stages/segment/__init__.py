"""Stages that cut a recording into windows."""
