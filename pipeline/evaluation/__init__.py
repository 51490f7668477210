"""Cross-validation: splitters, checks for leakage, nested tuning and learning curves."""
