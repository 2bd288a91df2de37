"""Training load models, testing them, and publishing their forecasts to the market."""
