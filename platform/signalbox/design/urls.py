from django.urls import path

from signalbox.design import views

app_name = "design"
urlpatterns = [path("design/", views.crossing, name="crossing")]
