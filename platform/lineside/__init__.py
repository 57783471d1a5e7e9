"""The Django project: settings, URLs, Celery app, command line and embedded services."""

__version__ = "0.1.0"
