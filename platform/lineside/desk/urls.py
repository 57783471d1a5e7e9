from django.urls import path
from django.views.i18n import set_language

from lineside.desk.sign_on import views as sign_on
from lineside.desk.views import element, event, home, login, saved, search, withdraw

app_name = "desk"
urlpatterns = [
    # These come before the admin site's own, so this is also the page of `admin:index`.
    path("", home.home, name="home"),
    path("language/", set_language, name="language"),
    path("current-login/", login.current_login, name="current_login"),
    path("sign-on/", sign_on.start, name="sign_on"),
    path("sign-on/return/", sign_on.finish, name="sign_on_return"),
    path("search/", search.search_page, name="search"),
    path("search/print/", search.printout, name="printout"),
    path("search/tail/", search.tail, name="tail"),
    path("search/histogram/", search.histogram_part, name="histogram"),
    path("search/suggestions/", search.suggestions, name="suggestions"),
    path("search/save/", saved.save_search, name="save_search"),
    path("sites/<str:site>/events/<int:position>/", event.event_page, name="event"),
    path(
        "sites/<str:site>/events/<int:position>/withdraw/", withdraw.withdraw_page, name="withdraw"
    ),
    path("sites/<str:site>/elements/", element.element_list, name="elements"),
    path("sites/<str:site>/element/", element.element_page, name="element"),
]
