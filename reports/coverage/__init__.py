"""When each source was watching, and when each element was there to be watched."""
