from importlib import import_module

from django.apps import AppConfig


class LinesideConfig(AppConfig):
    name = "lineside"

    def ready(self) -> None:
        # Tasks are sent through this application from every process.
        import_module("lineside.celery")
