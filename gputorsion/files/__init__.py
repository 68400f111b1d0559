"""Scenarios, tables and archives, and the jobs that lead from one to another."""
