"""Fills the demo's home: the shipped examples, with trains, failures and maintenance."""
