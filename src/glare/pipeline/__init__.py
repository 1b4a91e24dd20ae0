"""The names that the first release's flow scripts import. Users have copied those scripts, so these must keep working.

Nothing in glare itself uses this package.
"""
