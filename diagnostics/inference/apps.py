from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class InferenceConfig(AppConfig):
    name = "diagnostics.inference"
    verbose_name = _("Inference")

    def ready(self) -> None:
        from diagnostics.clocks.agreement import watch
        from diagnostics.inference.projector import InferenceProjector
        from diagnostics.inference.verdicts import WATCHER
        from history.projection import register

        register(InferenceProjector())
        watch(WATCHER)
