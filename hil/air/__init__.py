"""Simulated air: sites, radio models, a simulated Radio and the baselines."""
