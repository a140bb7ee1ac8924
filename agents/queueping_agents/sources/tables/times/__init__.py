"""From the text of cells to seconds."""
