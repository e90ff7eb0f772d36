"""The default graduation: an average of frailty laws, each bent as far as the data warrant."""
