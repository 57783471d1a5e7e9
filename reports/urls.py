from django.urls import path

from reports.pages import availability, issued, overview

_REPORT = "sites/<site>/reports/<slug:kind>/<slug:first_day>/<int:revision>/"

app_name = "reports"
urlpatterns = [
    path("sites/<site>/availability/", availability.page, name="availability"),
    path("sites/<site>/availability/target/", availability.target, name="target"),
    path("reports/", issued.listing, name="list"),
    path("reports/across-sites/", overview.page, name="overview"),
    path(_REPORT, issued.page, name="report"),
    path(f"{_REPORT}sign-off/", issued.sign, name="sign_off"),
]
