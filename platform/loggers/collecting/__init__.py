"""What all collectors share: their file, wiring, heartbeats, spool and delivery."""
