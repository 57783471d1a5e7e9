"""Faults, alarms, counters, condition monitoring and the safety monitor's findings."""
