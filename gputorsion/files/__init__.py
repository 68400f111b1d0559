"""Scenarios, tables and archives."""
