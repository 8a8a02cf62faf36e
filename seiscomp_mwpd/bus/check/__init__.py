"""`scmwpd --check`: whether the module would answer a large earthquake today."""
