"""The asset register: what is fitted where, and what was before it."""
