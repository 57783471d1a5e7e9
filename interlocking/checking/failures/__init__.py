"""Tries every single failure and emergency command at every stage of every movement."""
