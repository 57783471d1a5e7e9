from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class MaintenanceConfig(AppConfig):
    name = "diagnostics.maintenance"
    verbose_name = _("Maintenance")

    def ready(self) -> None:
        from diagnostics.maintenance.projector import MaintenanceProjector
        from history.projection import register
        from presentation import links

        register(MaintenanceProjector())
        links.register("standing_list", "maintenance:standing_list")
