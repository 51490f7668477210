"""The pictures of a run, drawn without pyplot and so without a screen."""
