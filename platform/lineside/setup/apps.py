from django.apps import AppConfig


class SetupConfig(AppConfig):
    name = "lineside.setup"

    def ready(self) -> None:
        from presentation import links

        links.register("setup", "setup:site")
        links.register("load_layout", "setup:load")
        links.register("corrections", "setup:corrections")
