"""Finds the faults that equipment does not report, from its states."""
