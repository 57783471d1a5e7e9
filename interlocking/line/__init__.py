"""The line between stations: block, consent, train numbers and automatic route setting."""
