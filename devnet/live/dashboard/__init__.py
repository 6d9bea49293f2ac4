"""The live page, and the routes that it and the command line use to control a devnet."""
