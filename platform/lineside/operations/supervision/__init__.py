"""The long-running roles, and the supervisor that keeps them up."""
