"""Step 3: a life's records become one history, and histories become deaths and exposure."""
