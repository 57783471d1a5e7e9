"""Example plans to start from. Their periods and limits are invented, and no railway's rules."""

from datetime import date

from django.utils.translation import gettext as _

from diagnostics.maintenance.events import Measurement, PlanData


def example_plans(first_due: date) -> list[PlanData]:
    return [
        PlanData(
            _("Example: point test"),
            first_due,
            every="P1M",
            kind="point",
            operations=2_000,
            checklist=[
                _("Throws and is detected both ways"),
                _("Does not lock with the test gauge in the blade"),
                _("Slide chairs are clean and greased"),
            ],
            measurements=[Measurement(_("Motor current"), "A", high=4)],
        ),
        PlanData(
            _("Example: level crossing test"),
            first_due,
            every="P1M",
            kind="crossing",
            checklist=[_("All road lights and bells work"), _("Barriers fall and rise fully")],
            measurements=[Measurement(_("Battery voltage"), "V", 23, 28)],
        ),
        PlanData(
            _("Example: signal inspection"),
            first_due,
            every="P6M",
            kind="signal",
            checklist=[_("Lenses are clean and undamaged"), _("Is visible from far enough away")],
        ),
    ]
