"""The one reader of a user's table, for the command and the workflow."""
