"""Notice a study that was probably misread, and say which setting reads it right."""
