"""Functions as tapes of operations: recording them, and evaluating what was recorded."""
