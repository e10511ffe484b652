"""A default: its participants, resources, pools, expectations and notices."""
