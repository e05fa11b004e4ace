"""Likelihood methods: counts in, estimates out, with no files and no cluster."""
