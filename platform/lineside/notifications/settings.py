"""Settings for sending e-mail."""
