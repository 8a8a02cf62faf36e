"""Processes and record requests."""
