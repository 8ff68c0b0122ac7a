"""The hourly tertiary market of P.O. 7.3 as it stood in 2016, from the thesis that describes it (§4 to §6)."""
