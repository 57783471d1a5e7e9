"""PostgreSQL and Valkey from their wheels, on Unix sockets in the installation's home."""
