"""The Django project: settings, URLs, Celery app, command line and embedded services."""
