"""Events and their codes in the reader's language."""
