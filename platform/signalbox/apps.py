from django.apps import AppConfig


class SignalboxConfig(AppConfig):
    name = "signalbox"

    def ready(self) -> None:
        from journal.export.bundle import attachments
        from signalbox.screens.evidence import evidence

        attachments.register(evidence)
