"""What is said about a schedule: instructions, summaries and tables."""
