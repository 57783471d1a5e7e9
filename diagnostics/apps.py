from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class DiagnosticsConfig(AppConfig):
    name = "diagnostics"
    verbose_name = _("Diagnostics")

    def ready(self) -> None:
        from diagnostics.alarms.projector import AlarmProjector
        from diagnostics.chart.projector import TraceProjector
        from diagnostics.clocks.agreement import watch
        from diagnostics.clocks.projector import ClockProjector
        from diagnostics.condition.projector import ConditionProjector
        from diagnostics.counters.projector import CounterProjector
        from diagnostics.curves.projector import CurveProjector
        from diagnostics.faults.projector import FaultProjector
        from diagnostics.observation.projector import ObservationProjector
        from diagnostics.replay_feed import ReplayFeed
        from diagnostics.rules.projector import RuleProjector
        from diagnostics.windows import WindowProjector
        from history.projection import register
        from presentation import links
        from signalbox.replay import diagnosis

        links.register("chart", "diagnostics:chart")
        register(FaultProjector())
        register(ObservationProjector())
        register(ClockProjector())
        register(WindowProjector())
        register(CounterProjector())
        register(CurveProjector())
        register(ConditionProjector())
        register(AlarmProjector())
        register(TraceProjector())
        register(RuleProjector())
        watch(RuleProjector.name)
        diagnosis.register(ReplayFeed())
