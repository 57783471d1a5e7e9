from django.urls import path

from diagnostics.chart import views as chart
from diagnostics.clocks.page import clocks_page
from diagnostics.inference.pages import inference_page
from diagnostics.pages import alarm, alarm_list, counters, load, trends, windows
from diagnostics.patterns import views as patterns
from diagnostics.rules.views import rule_list, rule_page
from diagnostics.trains import pages as trains

app_name = "diagnostics"
urlpatterns = [
    path("alarms/", alarm_list.alarm_list, name="alarms"),
    path("alarms/load/", load.load_page, name="alarm_load"),
    path("sites/<site>/alarms/<id>/", alarm.alarm_page, name="alarm"),
    path("sites/<site>/clocks/", clocks_page, name="clocks"),
    path("sites/<site>/chart/", chart.chart_page, name="chart"),
    path("sites/<site>/chart/picture/", chart.picture_part, name="chart_picture"),
    path("sites/<site>/chart/cursors/", chart.cursors_part, name="chart_cursors"),
    path("sites/<site>/patterns/", patterns.patterns_page, name="patterns"),
    path("sites/<site>/patterns/lead/", patterns.lead_part, name="lead"),
    path("sites/<site>/trains/", trains.trains_page, name="trains"),
    path("sites/<site>/trains/<id>/", trains.train_page, name="train"),
    path("sites/<site>/inference/", inference_page, name="inference"),
    path("sites/<site>/rules/", rule_list, name="rules"),
    path("sites/<site>/rules/rule/", rule_page, name="rule"),
    path("sites/<site>/trends/", trends.trends, name="trends"),
    path("sites/<site>/windows/", windows.windows, name="windows"),
    path("sites/<site>/counters/", counters.counters, name="counters"),
]
