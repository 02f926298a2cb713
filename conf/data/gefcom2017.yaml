# The published daily table. Without a path it is downloaded once.
name: gefcom2017
path: null
