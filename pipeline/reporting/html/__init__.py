"""HTML pages: single files that work offline."""
