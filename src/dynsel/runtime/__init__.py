"""What every step needs: safe files, logs, checked arguments, memory and threads."""
