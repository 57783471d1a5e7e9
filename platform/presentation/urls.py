from django.urls import path

from presentation import archive

app_name = "archive"
urlpatterns = [path("sites/<str:site>/archive/bring-back/", archive.bring_back, name="bring_back")]
