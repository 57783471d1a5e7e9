from django.urls import path

from diagnostics.cases import views

app_name = "cases"
urlpatterns = [
    path("cases/", views.case_list, name="list"),
    path("sites/<site>/cases/add/", views.add_period, name="add"),
    path("sites/<site>/cases/<int:case_number>/", views.case_page, name="case"),
    path("sites/<site>/cases/<int:case_number>/files/<digest>/", views.download, name="file"),
]
