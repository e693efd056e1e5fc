"""Call the user's code: check what comes in and goes out, count, and keep to limits."""
