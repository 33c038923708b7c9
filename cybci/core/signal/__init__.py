"""Montages, spatial filters, spectra and covariances."""
