"""The calculations that size a level crossing (rules C1 to C6)."""
