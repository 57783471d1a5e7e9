from django.apps import AppConfig


class SearchConfig(AppConfig):
    name = "journal.search"

    def ready(self) -> None:
        from journal.projection import register
        from journal.search.index import SearchProjector

        register(SearchProjector())
