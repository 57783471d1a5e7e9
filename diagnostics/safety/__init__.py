"""Runs the safety monitor over each site's history."""
