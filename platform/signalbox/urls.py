from django.urls import path

from signalbox.screens import details, panel, replay

app_name = "signalbox"
urlpatterns = [
    path("sites/<site>/replay/", replay.replay, name="replay"),
    path("sites/<site>/replay/reel/", replay.clip, name="reel"),
    path("sites/<site>/replay/overview/", replay.overview, name="overview"),
    path("sites/<site>/replay/why/", replay.why, name="why"),
    path("sites/<site>/diagrams/<int:position>/", replay.diagram, name="diagram"),
    path("sites/<site>/panel/", panel.panel, name="panel"),
    path("sites/<site>/panel/stream/", panel.stream, name="stream"),
    path("sites/<site>/panel/command/", panel.command, name="command"),
    path("sites/<site>/panel/changes/", details.changes, name="changes"),
    path("sites/<site>/panel/axles/", details.axles, name="axles"),
    path("sites/<site>/panel/control/", details.control, name="control"),
]
