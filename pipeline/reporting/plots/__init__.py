"""The figures of a run. They are drawn without pyplot, so they need no display."""
