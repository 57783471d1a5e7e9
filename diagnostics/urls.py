from django.urls import path

from diagnostics.clocks.page import clocks_page
from diagnostics.pages import alarm, alarm_list, counters, load, trends, windows

app_name = "diagnostics"
urlpatterns = [
    path("alarms/", alarm_list.alarm_list, name="alarms"),
    path("alarms/load/", load.load_page, name="alarm_load"),
    path("sites/<site>/alarms/<id>/", alarm.alarm_page, name="alarm"),
    path("sites/<site>/clocks/", clocks_page, name="clocks"),
    path("sites/<site>/trends/", trends.trends, name="trends"),
    path("sites/<site>/windows/", windows.windows, name="windows"),
    path("sites/<site>/counters/", counters.counters, name="counters"),
]
