"""How results show in a notebook: a short repr, HTML, `to_frame()` and `plot()`.

The library's results and the client's have the same fields, so both derive from the views here. pandas and
matplotlib are imported only when a frame or a plot is asked for.
"""
