"""How the questions are answered. `choice` has the table that picks among the methods."""
