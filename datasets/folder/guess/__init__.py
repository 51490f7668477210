"""Work out the settings that a study needs, from its paths and a sample of its files."""
