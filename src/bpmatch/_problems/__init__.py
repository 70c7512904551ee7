"""The questions that users ask, one module each. They check the arguments and leave the work."""
