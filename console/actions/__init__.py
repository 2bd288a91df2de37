"""Views that change something. Each gathers input and calls one operation of the market."""
