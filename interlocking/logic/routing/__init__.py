"""Automatic route setting for timetabled trains (S26)."""
