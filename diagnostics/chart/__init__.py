"""The fault-finding chart: contacts, states, readings and faults on one time axis."""
