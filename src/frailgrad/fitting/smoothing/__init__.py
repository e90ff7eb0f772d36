"""Whittaker-Henderson graduation: log rates that trade likelihood against roughness."""
