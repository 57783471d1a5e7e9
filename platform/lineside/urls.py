from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from lineside.operations import health, outages

_ADMIN_PAGES = [
    "lineside.desk.urls",
    "lineside.setup.urls",
    "presentation.urls",
    "loggers.files.urls",
    "exports.urls",
    "signalbox.urls",
    "diagnostics.urls",
    "diagnostics.cases.urls",
    "diagnostics.maintenance.urls",
    "reports.urls",
    "signalbox.design.urls",
    "signalbox.editor.urls",
    "signalbox.tables.urls",
]

handler500 = outages.error_page

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("healthz", health.healthz, name="healthz"),
    path("metrics", health.metrics, name="metrics"),
    path("api/v1/", include("lineside.api.urls")),
    *(path("admin/", include(module)) for module in _ADMIN_PAGES),
    path("admin/manual/", include("lineside.manual.urls")),
    path("admin/", admin.site.urls),
]
