from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class IngestConfig(AppConfig):
    name = "loggers.files"
    label = "ingest"
    verbose_name = _("Import a log")
