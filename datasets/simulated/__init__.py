"""Generated datasets, for trying a method with no data. Every result on them says so."""
