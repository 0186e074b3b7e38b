"""Groups: the streams of one machine, made into rows and watched together."""
