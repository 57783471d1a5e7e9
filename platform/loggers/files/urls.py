from django.urls import path

from loggers.files.pages import views

app_name = "ingest"
urlpatterns = [
    path("import/", views.upload, name="upload"),
    path("import/<uuid:upload_id>/", views.read, name="read"),
    path("sites/<site>/imports/<int:number>/", views.recorded, name="recorded"),
    path("sites/<site>/imports/<int:number>/withdraw/", views.withdraw, name="withdraw"),
]
