"""Simulated lineside equipment: it obeys orders, breaks on request and sends indications."""
