"""Installation, the init script and the descriptions for scconfig."""
