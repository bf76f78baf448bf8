"""What a workflow's rules ask of a study: its settings, each job's files, and its resources.

Nothing here knows a rule's name, so a working copy outlives an upgrade.
"""
