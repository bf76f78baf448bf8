"""What must run again: after an edit, a replaced file, or a run that was killed."""
