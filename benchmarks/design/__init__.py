"""Firing schedules and studies."""
