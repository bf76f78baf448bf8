"""The `dynsel` command."""
