"""Exporting a case as signed evidence, and verifying it."""
