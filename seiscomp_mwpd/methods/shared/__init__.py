"""What all methods build on: sites, gates, the P wave and station averages."""
