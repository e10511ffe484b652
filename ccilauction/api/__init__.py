"""The member API."""
