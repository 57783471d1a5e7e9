"""Jobs, restrictions and the handover between shifts."""
