"""The interlocking table, derived from the track alone."""
