"""The pages of alarms, trends, windows and counters."""
