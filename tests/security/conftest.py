from tests.console.conftest import _fresh_rates, eventful, sign_in  # noqa: F401
