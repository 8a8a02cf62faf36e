"""One event in time: channels, windows, quality gates and the solution so far."""
