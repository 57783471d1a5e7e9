"""Importing log files."""
