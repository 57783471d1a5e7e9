from django.apps import AppConfig


class ApiConfig(AppConfig):
    name = "lineside.api"
    verbose_name = "API"
