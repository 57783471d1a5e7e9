"""Station logic: rules S1 to S25, with a module for each kind of equipment."""
