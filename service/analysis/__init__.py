"""Work on stored history: replay, downsampling for plots, and the pool in which analyses run."""
