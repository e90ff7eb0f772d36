"""The search for a maximum of any likelihood, and the profile of one parameter around it."""
