"""Rating factors against a basis: their relativities, and the terms that a study lacks."""
