from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CasesConfig(AppConfig):
    name = "diagnostics.cases"
    verbose_name = _("Cases")

    def ready(self) -> None:
        from exports.selection import register_subject

        register_subject("case", "diagnostics.cases.bundle.case_selection")
