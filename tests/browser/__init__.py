"""Lineside as its users meet it: a browser, and one real installation that all share."""
