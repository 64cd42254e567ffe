"""Files as text: encodings, JSON and TOML, rows of cells, checked values, times and limits."""
