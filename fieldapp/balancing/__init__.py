"""Pass planning and plant estimation from readings: pure functions over frozen data, in SI units."""
