"""Collects values and alarms from OPC UA servers. It only reads."""
