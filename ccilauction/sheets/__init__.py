"""Reading figures as people type them, and writing them as people read them."""
