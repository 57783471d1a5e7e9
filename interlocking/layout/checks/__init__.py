"""Checks that a layout's parts fit together. `interlocking.loader` runs them in order."""
