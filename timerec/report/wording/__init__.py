"""All the English about a schedule: its orders, holds, causes, events and summaries."""
