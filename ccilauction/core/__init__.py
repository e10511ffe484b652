"""What every Django package here stands on: the clock, locks, pushes, money fields and the form page."""
