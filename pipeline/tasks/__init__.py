"""The kinds of question that a method can answer. The runner treats them all alike."""
