"""The YAML presets: datasets, stages, methods, evaluations and experiments."""
