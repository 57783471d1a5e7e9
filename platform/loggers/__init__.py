"""What comes in from equipment: log files and collectors."""
