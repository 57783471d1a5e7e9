"""The event store: append, search, ingest, export and verify."""
