"""The line between stations: block, consent and train numbers."""
