"""I90DIA, REE's daily disclosure: a workbook, a zip of CSV sheets, or a lone sheet."""
