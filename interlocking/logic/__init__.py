"""The signalling rules: state and a timed input in, state, events and orders out."""
