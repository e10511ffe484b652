"""Rounds, reserves, bids, the room and the close."""
