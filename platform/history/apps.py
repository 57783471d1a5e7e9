from django.apps import AppConfig


class HistoryConfig(AppConfig):
    name = "history"

    def ready(self) -> None:
        from history.elements import ElementProjector
        from journal.projection import register

        register(ElementProjector())
