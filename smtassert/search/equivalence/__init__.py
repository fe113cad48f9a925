"""Whether two runs, or two lists of sessions, look alike to the intruder."""
