"""What the market expects of load and weather."""
