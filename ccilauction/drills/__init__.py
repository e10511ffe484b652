"""Fire drills, simulated bidders and the demo."""
