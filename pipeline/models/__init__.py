"""Train, save, load and apply models."""
