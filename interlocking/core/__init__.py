"""The interlocking as a function: state and a timed input in, state, events and orders out."""
