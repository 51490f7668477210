"""Readers of file formats, one module each. `read.read_file` chooses among them by a file's content."""
