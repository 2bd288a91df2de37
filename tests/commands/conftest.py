import pytest
from django.core.management import call_command


@pytest.fixture
def command(capsys):
    """Runs a command in this process, and gives its exit status, output and errors."""

    def run(*arguments):
        status = 0
        try:
            call_command(*map(str, arguments))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
