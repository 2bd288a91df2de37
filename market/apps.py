from django.apps import AppConfig


class MarketConfig(AppConfig):
    name = "market"

    def ready(self) -> None:
        # It imports models, so it has to follow their loading.
        from market.upkeep import journal

        journal.listen()
