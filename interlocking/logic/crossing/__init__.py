"""The logic of level crossings (X1 to X15)."""
