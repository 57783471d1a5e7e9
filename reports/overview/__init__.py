"""One month of all a manager's sites, side by side and against the months before."""
