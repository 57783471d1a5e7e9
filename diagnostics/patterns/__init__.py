"""What the occurrences of a recurring fault have in common."""
