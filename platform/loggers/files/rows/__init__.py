"""What a row can be: a fault, a relay change, a reading, a plain event or a curve."""
