"""Case files: what an investigation gathered, frozen as it was known, and exported as one."""
