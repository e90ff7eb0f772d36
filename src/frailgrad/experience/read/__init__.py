"""Step 1: a file of any format or published layout becomes a table of text."""
