"""The Django project: settings, pages and sockets. It shows the market and calls its operations."""
