"""What a schedule asks of people, as data: holds with their causes, orders, and how those change."""
