from django.urls import path, re_path

from lineside.manual import views

app_name = "manual"
# Addresses mirror the files, so that the manual's relative links work as they are written.
urlpatterns = [
    path("", views.page, name="page"),
    re_path(r"(?P<url>.+)", views.page, name="page"),
]
