"""From the text of a study to checked, plain data."""
