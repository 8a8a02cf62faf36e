"""The commands of `mwpd`."""
