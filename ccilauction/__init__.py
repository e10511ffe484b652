"""An auction room for clearing-house defaults."""
