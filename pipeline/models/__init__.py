"""Trained models: making, saving and using them."""
