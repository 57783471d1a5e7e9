from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SafetyConfig(AppConfig):
    name = "diagnostics.safety"
    verbose_name = _("Safety monitor")

    def ready(self) -> None:
        from diagnostics.safety.projector import SafetyProjector
        from history.projection import register

        register(SafetyProjector())
