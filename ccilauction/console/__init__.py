"""The pages that look across a whole case: home, the timeline and the members."""
