"""Layouts, interlocking logic and the field simulator: no Django, no clock, no network."""
