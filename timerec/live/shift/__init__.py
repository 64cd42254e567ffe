"""A dispatcher's shift: the book of orders, the log and the handover."""
