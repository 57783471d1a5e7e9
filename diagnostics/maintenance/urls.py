from django.urls import include, path

from diagnostics.maintenance.pages import periodic, plans

app_name = "maintenance"
_OF_A_SITE = [
    path("tests/", periodic.due_page, name="tests"),
    path("tests/sign/", periodic.result_form_page, name="test"),
    path("tests/done/", periodic.results_page, name="results"),
    path("tests/done/<int:position>/", periodic.result_page, name="result"),
    path("tests/plans/", periodic.plans_page, name="plans"),
    path("tests/plan/", plans.plan_page, name="plan"),
    path("tests/not-exercised/", periodic.idle_page, name="idle"),
]
urlpatterns = [
    path("sites/<site>/", include(_OF_A_SITE)),
]
