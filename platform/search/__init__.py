"""Finding events: one filter for the list, the API, the command line and exports."""
