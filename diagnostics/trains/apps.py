from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class TrainsConfig(AppConfig):
    name = "diagnostics.trains"
    verbose_name = _("Trains")

    def ready(self) -> None:
        from diagnostics.trains.search import events_of_trains
        from search import trains

        trains.register(events_of_trains)
