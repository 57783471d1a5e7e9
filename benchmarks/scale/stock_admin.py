"""The journal's table in a ModelAdmin as Django ships it. This module is its URLconf too."""

from django.contrib import admin
from django.db import models
from django.test import RequestFactory, override_settings
from django.urls import path

from benchmarks.scale.tools import administrator


class StockEvent(models.Model):
    position = models.BigIntegerField(primary_key=True)
    site_id = models.IntegerField()
    time = models.DateTimeField()
    type = models.TextField()
    element = models.TextField()
    data = models.TextField()

    class Meta:
        app_label = "journal"
        db_table = "journal_event"
        managed = False


class StockAdmin(admin.ModelAdmin):
    list_display = ("time", "type", "element", "data")
    ordering = ("-time",)
    search_fields = ("type", "element", "data")


_site = admin.AdminSite(name="stock")
_site.register(StockEvent, StockAdmin)
urlpatterns = [path("", _site.urls)]


def fetch(query: dict[str, object]) -> None:
    """Run the stock list's queries, without the HTTP, login and rendering that Lineside is timed
    with.
    """
    request = RequestFactory().get("/", query)
    request.user = administrator()
    with override_settings(ROOT_URLCONF=__name__):
        list(_site.get_model_admin(StockEvent).get_changelist_instance(request).result_list)
