"""The disk cache of parsed recordings and extracted features."""
