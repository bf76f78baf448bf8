"""What a data editor receives: the `provenance`, and the `deposit` with its `readme`."""
