"""What is drawn: train diagrams, and the page around them."""
