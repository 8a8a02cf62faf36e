"""Series, responses, ground motion and robust averages: nothing about earthquakes."""
