"""The rules of the operating procedures: Polars frames in, Polars frames out, and no I/O."""
