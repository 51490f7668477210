"""Apply a saved model to a signal that is still arriving."""

DEFAULT_LAG_S = 5.0
"""How much later signal a decoder waits for before it labels a frame."""
