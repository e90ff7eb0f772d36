"""Step 2: headers become roles and text becomes values, and faulty rows are rejected."""
