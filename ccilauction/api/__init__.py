"""The members' API, and the tokens that open it."""
