from django.apps import AppConfig


class HistoryConfig(AppConfig):
    name = "history"

    def ready(self) -> None:
        from history.elements import CorrectionCheck, ElementProjector
        from history.projection import register

        register(CorrectionCheck())
        register(ElementProjector())
