from importlib import import_module

from django.apps import AppConfig


class DeskConfig(AppConfig):
    name = "lineside.desk"

    def ready(self) -> None:
        import_module("lineside.desk.audit")
        import_module("lineside.desk.logins")
