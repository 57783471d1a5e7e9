from django.apps import AppConfig


class SignalboxConfig(AppConfig):
    name = "signalbox"

    def ready(self) -> None:
        from exports.bundle import attachments
        from presentation import links
        from signalbox.screens.evidence import evidence

        attachments.register(evidence)
        links.register("replay", "signalbox:replay")
