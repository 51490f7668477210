"""How datasets, results, comparisons and models show themselves in a notebook."""
