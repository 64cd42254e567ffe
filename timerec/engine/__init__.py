"""The constraint engine. It imports nothing else of the package and knows no railway rule."""
