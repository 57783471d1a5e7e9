"""Django's PostgreSQL backend, with the session settings that the journal relies on."""
