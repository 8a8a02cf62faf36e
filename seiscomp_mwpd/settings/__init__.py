"""How a setting is defined, read and checked."""
