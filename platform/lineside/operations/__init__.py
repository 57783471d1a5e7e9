"""Running an installation: embedded servers, supervision, backup and health."""
