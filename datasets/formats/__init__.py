"""One module for each file format. `read.read_file` chooses among them by content."""
