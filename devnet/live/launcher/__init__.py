"""Running a whole devnet, in the foreground or detached, and talking to it."""
