from importlib import import_module

from django.apps import AppConfig


class LinesideConfig(AppConfig):
    name = "lineside"

    def ready(self) -> None:
        from diagnostics.clocks.previewing import set_preview
        from diagnostics.windows import issued_checks
        from lineside.issued import has_report
        from lineside.setup.preview import preview

        issued_checks.append(has_report)
        set_preview(preview)
        # Tasks are sent through this application from every process.
        import_module("lineside.celery")
