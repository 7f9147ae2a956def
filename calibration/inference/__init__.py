"""Sampling designs, standard errors and Monte Carlo studies."""
