from django.urls import path

from lineside.setup.views import corrections, names, steps, track, wiring

app_name = "setup"
urlpatterns = [
    # One name for both, so that the menu leads here whether or not there is a site yet.
    path("setup/", steps.new_site, name="site"),
    path("sites/<site>/setup/", steps.steps, name="site"),
    path("sites/<site>/setup/wiring/", wiring.wiring_page, name="wiring"),
    path("sites/<site>/setup/wiring/contact/", wiring.edit_contact, name="contact"),
    path("sites/<site>/setup/wiring/record/", wiring.record_wiring, name="record_wiring"),
    path("sites/<site>/setup/channels.xlsx", wiring.channel_sheet, name="channels"),
    path("sites/<site>/setup/wiring.yaml", wiring.wiring_file, name="wiring_file"),
    path("sites/<site>/setup/learn/", track.learn, name="learn"),
    path("sites/<site>/table/load/", track.load, name="load"),
    path("sites/<site>/setup/names/", names.names_page, name="names"),
    path("sites/<site>/corrections/", corrections.corrections_page, name="corrections"),
]
