"""Follows trains through the sections, and keeps a record of each passage."""
