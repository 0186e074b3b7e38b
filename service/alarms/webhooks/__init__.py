"""Alarms pushed to other services."""
