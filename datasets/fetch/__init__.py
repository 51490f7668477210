"""Downloading and unpacking public datasets."""
