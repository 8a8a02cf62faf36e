"""The door for SeisComP: the only package that imports seiscomp."""
