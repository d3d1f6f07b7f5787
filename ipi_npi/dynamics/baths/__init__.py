"""Heat baths that each act on one part of the system.

`mode.py` says what a mode of bath is, and `catalogue.py` lists the modes, each of which has a file.
`settings.py` declares the tags, and `regional.py` applies the baths to their atoms.
"""
