from django.apps import AppConfig


class SearchConfig(AppConfig):
    name = "search"

    def ready(self) -> None:
        from history.projection import register
        from search.index import SearchProjector

        register(SearchProjector())
