"""Travel times, spreading, attenuation and tectonic setting, read from shipped tables."""
