"""What differences of F show: its derivatives, their pattern and its noise."""
