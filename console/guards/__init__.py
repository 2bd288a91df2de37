"""What a request or a socket has to pass before it reaches a view."""
