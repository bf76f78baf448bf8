"""What every step needs: safe files, logs, checked arguments, memory and threads.

Start with `atomic`, through which every file is written.
"""
