"""Which counters are not of emergency operations."""

# Equipment steps these by itself. Every other counter records a person's decision.
AUTOMATIC = ("crossing_disturbance", "crossing_fault")
