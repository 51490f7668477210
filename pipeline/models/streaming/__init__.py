"""Apply a saved model to a signal that is still arriving."""
