"""How results look: tables, other formats and pictures. Nothing here prints."""
