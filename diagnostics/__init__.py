"""Alarms, counters, condition monitoring and the safety monitor."""
