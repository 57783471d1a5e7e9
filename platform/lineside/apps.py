from importlib import import_module

from django.apps import AppConfig


class LinesideConfig(AppConfig):
    name = "lineside"

    def ready(self) -> None:
        from diagnostics.windows import issued_checks
        from lineside.issued import has_report

        issued_checks.append(has_report)
        # Tasks are sent through this application from every process.
        import_module("lineside.celery")
