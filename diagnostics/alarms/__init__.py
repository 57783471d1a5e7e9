"""Alarms and their life cycle, after ISA-18.2."""
