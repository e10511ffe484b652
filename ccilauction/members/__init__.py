"""Institutions, their constituents, people and roles."""
