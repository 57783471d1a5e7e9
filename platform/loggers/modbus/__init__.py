"""Collects events from Modbus TCP modules that are wired to relay contacts. It only reads."""
