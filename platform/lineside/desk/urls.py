from django.urls import path
from django.views.i18n import set_language

from lineside.desk.views import event

app_name = "desk"
urlpatterns = [
    path("language/", set_language, name="language"),
    path("sites/<str:site>/events/<int:position>/", event.event_page, name="event"),
]
