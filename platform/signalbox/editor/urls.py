from django.urls import path

from signalbox.editor import views

app_name = "editor"
urlpatterns = [
    path("sites/<site>/editor/", views.draw, name="draw"),
    path("sites/<site>/editor/check/", views.check, name="check"),
    path("sites/<site>/layout.yaml", views.file, name="file"),
]
