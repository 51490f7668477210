"""Stages that cluster windows without their labels."""
