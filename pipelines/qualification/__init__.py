"""`cuadre qualify`'s telemetry, words and page. The rules are in `transforms.qualification`."""
