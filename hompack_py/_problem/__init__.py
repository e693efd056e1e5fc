"""The user's problem: checked input, counted calls, and finite differences."""
