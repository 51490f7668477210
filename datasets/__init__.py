"""Recordings and where they come from. Nothing here knows about methods."""
