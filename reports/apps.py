from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ReportsConfig(AppConfig):
    name = "reports"
    verbose_name = _("Reports")

    def ready(self) -> None:
        from diagnostics.chart import observed
        from history.projection import register
        from presentation import links
        from reports.coverage.projectors import ImportPartProjector, SourceWeekProjector
        from reports.coverage.sources import observing
        from reports.issuing.projector import ReportProjector
        from reports.targets import TargetProjector

        links.register("availability", "reports:availability")
        observed.register(observing)
        register(TargetProjector())
        register(ReportProjector())
        register(SourceWeekProjector())
        register(ImportPartProjector())
