"""Scripts for working on Lineside. They are not installed with it."""
