"""Django's PostgreSQL backend, made to store what SQLite does."""
