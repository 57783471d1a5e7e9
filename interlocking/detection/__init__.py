"""Train detection: axle counters and track circuits."""
