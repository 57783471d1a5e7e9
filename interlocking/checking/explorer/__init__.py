"""Random operation of a simulated site under the safety monitor."""
