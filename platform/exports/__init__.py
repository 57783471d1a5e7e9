"""Taking events away as files."""
