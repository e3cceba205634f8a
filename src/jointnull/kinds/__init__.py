"""One module for each kind of data. data/kinds.py lists them."""
