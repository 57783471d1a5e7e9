from django.urls import path

from exports import views

app_name = "export"
urlpatterns = [
    path("export/", views.events, name="events"),
    path("export/ticked/", views.ticked, name="ticked"),
    path("export/<uuid:job_id>/", views.job_page, name="job"),
    path("export/<uuid:job_id>/progress/", views.progress, name="progress"),
    path("export/<uuid:job_id>/file/", views.download, name="download"),
]
