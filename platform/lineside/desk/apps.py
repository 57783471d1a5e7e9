from importlib import import_module

from django.apps import AppConfig


class DeskConfig(AppConfig):
    name = "lineside.desk"

    def ready(self) -> None:
        from lineside.desk.menu import MENU
        from presentation import links, navigation

        navigation.set_menu(MENU)
        for subject in ("search", "event", "element", "language"):
            links.register(subject, f"desk:{subject}")
        links.register("login", "desk:current_login")
        import_module("lineside.desk.audit")
        import_module("lineside.desk.logins")
        import_module("lineside.desk.sign_on.accounts")
