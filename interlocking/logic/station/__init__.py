"""Station logic: rules S1 to S25 and S28, with a module for each kind of equipment."""
