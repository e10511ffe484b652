"""The default fund: one real set of accounts, and a copy of it for each drill."""
