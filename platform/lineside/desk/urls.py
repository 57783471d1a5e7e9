from django.urls import path
from django.views.i18n import set_language

from lineside.desk.views import event, saved, search

app_name = "desk"
urlpatterns = [
    path("language/", set_language, name="language"),
    path("search/", search.search_page, name="search"),
    path("search/print/", search.printout, name="printout"),
    path("search/tail/", search.tail, name="tail"),
    path("search/histogram/", search.spread, name="histogram"),
    path("search/suggestions/", search.suggestions, name="suggestions"),
    path("search/save/", saved.save_search, name="save_search"),
    path("sites/<str:site>/events/<int:position>/", event.event_page, name="event"),
]
