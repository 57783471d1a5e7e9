from django.http import HttpRequest, JsonResponse
from django.urls import path, re_path
from django.views.decorators.csrf import csrf_exempt
from django.views.generic import TemplateView
from drf_spectacular.renderers import OpenApiJsonRenderer2
from drf_spectacular.views import SpectacularAPIView

from lineside.api.problems import RefusalError
from lineside.api.views import alarms, commands, events, exports, maintenance, months, sites, work


@csrf_exempt
def _no_such_route(request: HttpRequest) -> JsonResponse:
    refusal = RefusalError(404, "No such route: /api/v1/ lists them, and none ends in a slash.")
    return JsonResponse(refusal.document(), status=refusal.status)


_schema = SpectacularAPIView.as_view(
    renderer_classes=[OpenApiJsonRenderer2], authentication_classes=[], schema=None
)

app_name = "api"
urlpatterns = [
    path("", TemplateView.as_view(template_name="api/reference.html"), name="reference"),
    path("schema", _schema, name="schema"),
    path("events", events.EventsView.as_view(), name="events"),
    path("sites", sites.SitesView.as_view(), name="sites"),
    path("sites/<str:site>/events", events.FollowView.as_view(), name="follow"),
    path("sites/<str:site>/state", sites.SiteStateView.as_view(), name="state"),
    path("sites/<str:site>/counters", sites.CountersView.as_view(), name="counters"),
    path("sites/<str:site>/availability", sites.AvailabilityView.as_view(), name="availability"),
    path("sites/<str:site>/alarms", alarms.AlarmsView.as_view(), name="alarms"),
    path(
        "sites/<str:site>/alarms/<str:alarm>/acknowledge",
        alarms.AcknowledgeView.as_view(),
        name="acknowledge",
    ),
    path("sites/<str:site>/commands", commands.CommandsView.as_view(), name="commands"),
    path("sites/<str:site>/due", maintenance.DueView.as_view(), name="due"),
    path("sites/<str:site>/tests", maintenance.TestsView.as_view(), name="tests"),
    path("sites/<str:site>/fault-records", maintenance.FaultBookView.as_view(), name="records"),
    path(
        "sites/<str:site>/fault-records/<int:record>",
        maintenance.FaultRecordView.as_view(),
        name="record",
    ),
    path("sites/<str:site>/assets", work.AssetsView.as_view(), name="assets"),
    path("sites/<str:site>/jobs", work.JobsView.as_view(), name="jobs"),
    path("sites/<str:site>/restrictions", work.RestrictionsView.as_view(), name="restrictions"),
    path(
        "sites/<str:site>/assets/<int:asset>/replace",
        work.ReplacementView.as_view(),
        name="replace",
    ),
    path("sites/<str:site>/jobs/<int:job>", work.JobView.as_view(), name="job"),
    path("sites/<str:site>/restrictions/<int:number>/lift", work.LiftView.as_view(), name="lift"),
    path("sites/<str:site>/months", months.MonthsView.as_view(), name="months"),
    path(
        "sites/<str:site>/months/<str:first_day>/sign-off",
        months.SignOffView.as_view(),
        name="sign_off",
    ),
    path("exports", exports.ExportsView.as_view(), name="exports"),
    path("exports/<uuid:id>", exports.ExportProgressView.as_view(), name="export"),
    path("exports/<uuid:id>/file", exports.ExportFileView.as_view(), name="export_file"),
    re_path(r"", _no_such_route),
]
