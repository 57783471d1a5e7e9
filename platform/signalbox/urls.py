from django.urls import URLPattern

app_name = "signalbox"
urlpatterns: list[URLPattern] = []
