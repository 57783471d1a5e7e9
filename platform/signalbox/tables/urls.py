from django.urls import path

from signalbox.tables import views

app_name = "tables"
urlpatterns = [
    path("sites/<site>/table/", views.table, name="table"),
    path("sites/<site>/table/download/<form>/", views.download, name="download"),
]
