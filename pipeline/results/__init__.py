"""A run's result: writing its folder, reading it again, and comparing it with others."""
