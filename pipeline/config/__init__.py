"""From what the user typed, and the YAML presets, to a run's settings and the objects that they name."""
