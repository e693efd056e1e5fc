"""For each kind of problem a table of attempts, and one loop that runs any table."""
