"""The Default Management Committee: seats, meetings and votes."""
