"""The event store: append, the hash chain, seals and the projector base."""
