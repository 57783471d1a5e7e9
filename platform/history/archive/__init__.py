"""Moves old events out of the database and back: docs/internals/history.md says how."""
