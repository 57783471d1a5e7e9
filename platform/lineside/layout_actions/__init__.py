"""The actions of `lineside layout` that work on files alone, and so load no Django app."""

ACTIONS = ("check", "convert", "table", "explore")
