"""Stages that group cases without their labels."""
