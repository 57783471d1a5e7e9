"""The journal as people and projectors read it."""
