"""Running an external program for each candidate of a study."""
