"""Stands in for the real grid: the plant that follows basepoints, and the closed loop around it."""
