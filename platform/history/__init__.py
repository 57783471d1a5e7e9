"""The journal as people and projectors read it: wiring, names and clocks applied."""
